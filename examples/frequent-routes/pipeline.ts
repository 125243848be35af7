import { type Batch, Stream, count, csv, files, max, sliding } from 'tidemark';

const format = csv({
  header: false,
  schema: {
    dropoff: { type: 'timestamp', index: 3 },
    fromLon: { type: 'number', index: 6 },
    fromLat: { type: 'number', index: 7 },
    toLon: { type: 'number', index: 8 },
    toLat: { type: 'number', index: 9 },
  },
});

/** The challenge's grid of 300 by 300 cells, each 500 metres wide. Undefined outside it. */
function cellAt(lon: number, lat: number): string | undefined {
  const cell = [Math.round((41.474937 - lat) / 0.004491556) + 1, Math.round((lon + 74.913585) / 0.005986) + 1];
  return cell.every((index) => index >= 1 && index <= 300) ? `(${cell.join(',')})` : undefined;
}

/** The most frequent routes of each half hour, a new one starting every minute. Each file is one batch. */
export function frequentRoutes(path: string, { top, watch }: { top: number; watch: boolean }) {
  return Stream.from(files(path, { format, watch, maxFilesPerTrigger: 1 }))
    .flatMap((trip) => {
      const [from, to] = [cellAt(trip.fromLon, trip.fromLat), cellAt(trip.toLon, trip.toLat)];
      return from && to ? [{ route: from + to, dropoff: trip.dropoff }] : [];
    })
    .withWatermark('dropoff', '1 minute', { compat: 'spark', lateRule: 'per-row' })
    .window(sliding('30 minutes', '1 minute'))
    .groupBy('route')
    .agg({ trips: count(), latest: max('dropoff') }, { mode: 'update' })
    .topN(top, { trips: 'desc', latest: 'desc' });
}

/** A sink that prints a line for each window whose ranking the batch touched, with empty places filled in. */
export function printRankings(top: number) {
  return ({ id, rows }: Batch<{ window: { end: Date }; rank: number; route: string; trips: number }>): void => {
    const rankings = new Map<string, string[]>();
    for (const { window, rank, route, trips } of rows) {
      const end = window.end.toISOString();
      if (!rankings.has(end)) rankings.set(end, new Array<string>(top).fill('(-1,-1)(-1,-1) -1'));
      rankings.get(end)![rank - 1] = `${route} ${trips}`;
    }
    console.log(`Batch ${id}`);
    for (const end of [...rankings.keys()].sort()) console.log([end, ...rankings.get(end)!].join('  '));
  };
}
