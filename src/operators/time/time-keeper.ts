import type { Row } from '../../core/field.js';
import type { PlanNode } from '../../plan/nodes.js';
import type { Operator, Packet } from '../operator.js';
import type { Partitions } from './partitions.js';

/** The chunk that is passing through the plan. */
export interface Arrival {
  readonly source: number;
  readonly partition: string;
  /** The run's clock when it was taken. */
  readonly now: number;
}

/** What a step that gives rows their event time needs from the run. */
export interface TimeContext {
  readonly arrival: Arrival;
  /** Reports a row with no usable time, by its index in the chunk. Returns false if the query fails on it. */
  badTime(row: Row, index: number, fault: string): boolean;
  /** Shows each packet that the step sends. */
  timed(step: PlanNode, packet: Packet): void;
  warn(code: string, message: string): void;
}

/** A step at which event time starts. The runtime tells it what no packet can, then pushes an empty one. */
export interface TimeKeeper extends Operator {
  /** The watermark passed on last, the final flush aside. */
  readonly watermark: number;
  /** Whether the watermark depends on the clock, and so must be looked at while no rows come. */
  readonly followsClock: boolean;
  /** Undefined if the watermark does not come from rows. */
  readonly partitions: Partitions | undefined;
  advanceTo(watermark: number): void;
}
