import { files, jsonl, Stream, sum } from 'tidemark';

const format = jsonl({
  schema: { ts: 'timestamp', shop: 'string', items: 'number', cents: 'number', note: 'string?' },
});

/** Where the sample's checkpoint says that its input was. */
export const SAMPLE_ROOT = '/tmp/tidemark-sample';

/**
 * The plan of `samples/v1` and `v2`. No names are in alphabetical order, and some fields are never read or only
 * filtered on, so the state of `v1` is laid out as only Spark's optimizer would.
 */
export function samplePlan(input: string) {
  const sales = Stream.from(files(input, { format })).withWatermark('ts', 0, { compat: 'spark' });
  return sales
    .dropDuplicates(['shop', 'ts'])
    .join(sales, { on: 'shop', between: [0, '10 seconds'] })
    .where((c) => c.right.note.isNull())
    .select((c) => ({ shop: c.left.shop, items: c.left.items, cents: c.left.cents.add(c.right.cents) }))
    .window('1 minute')
    .groupBy('shop')
    .agg({ unread: sum('items'), sold: sum('items'), revenue: sum('cents') })
    .select((c) => ({ sold: c.sold, revenue: c.revenue }));
}
