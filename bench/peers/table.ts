import {
  enginesOf,
  groupsOf,
  LABELS,
  rateText,
  ratio,
  ratioText,
  type Results,
  secondsText,
  type Timing,
} from './results.js';
import { WORKLOADS } from './workloads.js';

function timingText(timing: Timing | undefined): string {
  if (!timing) return '';
  const rate = rateText(timing.rowsPerSecond);
  return timing.setting ? `(${timing.setting}) ${rate}` : rate;
}

/** In Markdown, so that it can go into a page as it is. */
export function table(results: Results): string {
  const engines = enginesOf(results);
  const hasRatios = results.workloads.some((workload) => ratio(workload) !== undefined);
  const compared = (text: string): string[] => (hasRatios ? [text] : []);
  const blanks = engines.map(() => '');
  const rows = [
    ['workload', 'rows', ...engines.map((name) => `${LABELS[name]} rows/s`), ...compared('to the faster peer')],
    ...groupsOf(results).flatMap(({ title, workloads, mean }) => [
      [`**${title}**`, '', ...blanks, ...compared('')],
      ...workloads.map((workload) => [
        workload.title,
        workload.rows.toLocaleString('en-US'),
        ...engines.map((name) => timingText(workload.timings[name])),
        ...compared(ratioText(ratio(workload))),
      ]),
      ...(mean === undefined ? [] : [['Geometric mean', '', ...blanks, ratioText(mean)]]),
    ]),
    ...results.skipped.map((name) => [WORKLOADS[name].title, 'skipped', ...blanks, ...compared('')]),
    ['Start-up', '', ...engines.map((name) => secondsText(results.engines[name]!.startUpMs)), ...compared('')],
  ];
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  rows.splice(
    1,
    0,
    widths.map((width, column) => (column === 0 ? '-'.repeat(width) : ':'.padStart(width, '-'))),
  );
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[0]!) : cell.padStart(widths[column]!);
  const lines = rows.map((row) => `| ${row.map(pad).join(' | ')} |`);

  const versions = engines.map(
    (name) => `${LABELS[name]} ${results.engines[name]!.version} on ${results.engines[name]!.runtime}`,
  );
  const { cores, cpu, memoryGiB } = results.hardware;
  return [
    ...lines,
    '',
    `${versions.join('; ')}.`,
    `${cores} cores of ${cpu}, ${memoryGiB} GiB. Best of ${results.rounds}.`,
  ].join('\n');
}
