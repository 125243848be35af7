import type { EngineName } from './engines.js';
import {
  enginesOf,
  type GroupResult,
  groupsOf,
  LABELS,
  rateText,
  ratio,
  ratioText,
  type Results,
  secondsText,
  type WorkloadResult,
} from './results.js';

const [WIDTH, MARGIN, TOP] = [820, 24, 104];
const BAR = { left: 210, longest: 440, height: 12, pitch: 15 };
const WORKLOAD_GAP = 14;
const HEADING_HEIGHT = 30;
const COLOURS: Record<EngineName, string> = { tidemark: '#1f8fd6', flink: '#e08a2e', spark: '#8c959f' };

// The chart paints its own background, because a page's theme need not match the system's.
const STYLE = `
  text { font: 12px system-ui, -apple-system, 'Segoe UI', Helvetica, Arial, sans-serif; fill: #1f2328 }
  .card { fill: #ffffff; stroke: #d0d7de }
  .title { font-size: 16px; font-weight: 600 }
  .heading { font-size: 14px; font-weight: 600 }
  .name { font-size: 13px }
  .ratio { font-size: 14px; font-weight: 600; text-anchor: end }
  .note { font-size: 11px; fill: #59636e }
  .end { text-anchor: end }
  @media (prefers-color-scheme: dark) {
    text { fill: #e6edf3 }
    .card { fill: #0d1117; stroke: #3d444d }
    .note { fill: #9198a1 }
  }
`;

const escape = (content: string): string => content.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
const text = (x: number, y: number, style: string, content: string): string =>
  `<text x="${Math.round(x)}" y="${Math.round(y)}" class="${style}">${escape(content)}</text>`;
const bar = (x: number, y: number, width: number, engine: EngineName): string =>
  `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${BAR.height}" rx="2" fill="${COLOURS[engine]}"/>`;

/** Rates differ a hundredfold between workloads, so each is scaled to its own fastest engine. */
function barsOf(workload: WorkloadResult, all: readonly EngineName[], top: number): string[] {
  const engines = all.filter((engine) => workload.timings[engine]);
  const rates = engines.map((engine) => workload.timings[engine]!.rowsPerSecond);
  const middle = top + (engines.length * BAR.pitch) / 2 + 3;
  const bars = engines.flatMap((engine, index) => {
    const [y, width] = [top + index * BAR.pitch, (BAR.longest * rates[index]!) / Math.max(...rates)];
    return [bar(BAR.left, y, width, engine), text(BAR.left + width + 6, y + 10, 'note', rateText(rates[index]!))];
  });
  return [
    text(MARGIN, middle, 'name', workload.title),
    ...bars,
    text(WIDTH - MARGIN, middle, 'ratio', ratioText(ratio(workload))),
  ];
}

function headingOf({ title, mean }: GroupResult, top: number): string[] {
  const heading = text(MARGIN, top + 14, 'heading', title);
  if (mean === undefined) return [heading];
  const label = text(WIDTH - MARGIN - 64, top + 14, 'name end', 'Geometric mean');
  return [heading, label, text(WIDTH - MARGIN, top + 14, 'ratio', ratioText(mean))];
}

export function chart(results: Results): string {
  const engines = enginesOf(results);
  const body: string[] = [];
  let bottom = TOP;
  for (const group of groupsOf(results)) {
    body.push(...headingOf(group, bottom));
    bottom += HEADING_HEIGHT;
    for (const workload of group.workloads) {
      body.push(...barsOf(workload, engines, bottom));
      bottom += engines.length * BAR.pitch + WORKLOAD_GAP;
    }
  }
  const height = bottom + 50;
  const title = `Rows per second on ${results.hardware.cores} cores`;
  const startUps = engines.map((engine) => `${LABELS[engine]} ${secondsText(results.engines[engine]!.startUpMs)}`);
  const legend = engines.flatMap((engine, index) => {
    const x = BAR.left + index * 130;
    return [
      bar(x, TOP - 28, BAR.height, engine),
      text(x + 18, TOP - 18, 'name', `${LABELS[engine]} ${results.engines[engine]!.version}`),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" ` +
      `height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">`,
    `<title>${title}: ${engines.map((engine) => LABELS[engine]).join(', ')}</title>`,
    `<style>${STYLE}</style>`,
    `<rect class="card" x="0.5" y="0.5" width="${WIDTH - 1}" height="${height - 1}" rx="8"/>`,
    text(MARGIN, 34, 'title', title),
    text(MARGIN, 53, 'note', 'Longer is faster. Each workload has its own scale.'),
    ...legend,
    text(WIDTH - MARGIN, TOP - 18, 'note end', 'to the faster peer'),
    ...body,
    text(MARGIN, bottom + 12, 'name', `Start-up: ${startUps.join(', ')}`),
    text(
      MARGIN,
      bottom + 32,
      'note',
      `${results.hardware.cpu}. Best of ${results.rounds} after warm-up. ${results.date}.`,
    ),
    '</svg>\n',
  ].join('\n');
}
