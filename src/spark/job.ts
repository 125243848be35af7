import type { Sink } from '../core/sink.js';
import type { Source } from '../core/source.js';
import { analyse } from '../plan/analysis.js';
import { nodesOf, type PlanNode } from '../plan/nodes.js';
import type { Message } from './connect/messages.js';
import { pairs, type Session } from './connect/session.js';
import { sourceOf } from './connectors/index.js';
import type { Settings } from './options.js';
import { type Review, review } from './review.js';
import { Context } from './translate/context.js';
import { translate } from './translate/plan.js';
import { intervalText } from './translate/sql.js';

/** A plan that Spark can run. */
export interface Job extends Review {
  /** Whether the query ends by itself. */
  readonly bounded: boolean;
  /** The command that starts it, or resumes it from its checkpoint. */
  command(session: Pick<Session, 'columnsOf'>): Promise<Message<'Start'>>;
}

/** Throws all that can be known without Spark. */
export function jobOf(root: PlanNode, sink: Sink<never>, { onBadRow, onEnd, checkpoint, trigger }: Settings): Job {
  const analysis = analyse(root);
  const facts = analysis.get(root)!;
  const { warnings, secrets } = review(root, analysis, sink);
  translate(root, facts, sink, new Context(onBadRow));
  const bounded = facts.bounded === true;
  return {
    bounded,
    secrets,
    warnings: warnings.filter(({ code }) => !(onEnd === 'hold' && code === 'TIDEMARK_SPARK_NO_FLUSH')),
    async command(session) {
      const headers = new Map<Source<unknown>, readonly string[]>();
      for (const { source } of nodesOf(root).filter((node) => node.kind === 'source')) {
        const header = await sourceOf(source)!.probe?.(source.spec!.options, (relation) => session.columnsOf(relation));
        if (header) headers.set(source, header);
      }
      const start = translate(root, facts, sink, new Context(onBadRow, headers));
      return {
        ...start,
        options: [...(start.options ?? []), ...pairs({ checkpointLocation: checkpoint })],
        ...(bounded ? { availableNow: true } : { interval: intervalText(trigger) }),
      };
    },
  };
}
