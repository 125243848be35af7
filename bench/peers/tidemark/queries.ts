import { count, csv, files, jsonl, max, maxBy, session, sliding, type Source, Stream, sum, when } from 'tidemark';
import { kafka } from 'tidemark/kafka';
import { CAMPAIGN_OF, type Login } from '../inputs/events.js';
import type { WorkloadName } from '../workloads.js';
import { digest, type Job } from './digest.js';
import { adEvent, bid, generated, personOrAuction, reading } from './generated.js';

type Query = (location: string) => Job;

// The rows in files have these fields, and more.
type Request = ReturnType<typeof reading>;
type AdEvent = Omit<ReturnType<typeof adEvent>, 'user'>;
type Bid = ReturnType<typeof bid>;
type PersonOrAuction = ReturnType<typeof personOrAuction>;

const DELAY = '1 second';

/** With no schema, as most people would write it. */
const events = <T>(folder: string): Source<T> => files(folder, { format: jsonl<T>() });

const fromFiles =
  <T>(query: (source: Source<T>) => Job): Query =>
  (folder) =>
    query(events(folder));

const fromGenerator =
  <T>(query: (source: Source<T>) => Job, row: (index: number) => T): Query =>
  (count) =>
    query(generated(Number(count), row));

const timed = (bids: Source<Bid>) => Stream.from(bids).withWatermark('ts', DELAY);

function tumbling(requests: Source<Request>): Job {
  const totals = Stream.from(requests)
    .withWatermark('ts', DELAY)
    .window('1 minute')
    .groupBy('key')
    .agg({ n: count(), total: sum('value') });
  return digest(totals, ({ window, key, n, total }) => [window.end.getTime(), key, n, total!]);
}

const tumblingFromKafka: Query = (location) => {
  const [broker = '', topic = ''] = location.split('/');
  return tumbling(kafka({ brokers: [broker], topic, format: jsonl<Request>(), until: 'latest' }));
};

function campaigns(adEvents: Source<AdEvent>): Job {
  const perCampaign = Stream.from(adEvents)
    .where((c) => c.eventType.eq('view'))
    .select((c) => ({ ts: c.ts, ad: c.ad }))
    .map(({ ts, ad }) => ({ ts, campaign: CAMPAIGN_OF.get(ad)! }))
    .withWatermark('ts', DELAY)
    .window('10 seconds')
    .groupBy('campaign')
    .agg({ views: count() });
  return digest(perCampaign, ({ window, campaign, views }) => [
    window.end.getTime(),
    Number(campaign.slice('campaign-'.length)),
    views,
  ]);
}

function hotItems(bids: Source<Bid>): Job {
  const hottest = timed(bids)
    .window(sliding('10 seconds', '2 seconds'))
    .groupBy('auction')
    .agg({ n: count() })
    .topN(1, { n: 'desc' });
  return digest(hottest, ({ window, auction, n }) => [window.end.getTime(), auction, n]);
}

function highestBid(bids: Source<Bid>): Job {
  const highest = timed(bids)
    .window('10 seconds')
    .agg({ auction: maxBy('auction', 'price'), price: max('price'), bidder: maxBy('bidder', 'price') });
  return digest(highest, ({ window, auction, price, bidder }) => [window.end.getTime(), auction!, price!, bidder!]);
}

// The join is on the key and the window, so one aggregation over both kinds of event gives it, in all three engines.
function newSellers(peopleAndAuctions: Source<PersonOrAuction>): Job {
  const sellers = Stream.from(peopleAndAuctions)
    .select((c) => ({ ts: c.ts, person: c.person, joins: when(c.isNew, 1).otherwise(0) }))
    .withWatermark('ts', DELAY)
    .window('10 seconds')
    .groupBy('person')
    .agg({ joined: sum('joins'), all: count() })
    .filter(({ joined, all }) => joined! > 0 && all > joined!);
  return digest(sellers, ({ window, person, joined, all }) => [window.end.getTime(), person, joined!, all - joined!]);
}

function bidderSessions(bids: Source<Bid>): Job {
  const sessions = timed(bids).window(session('10 seconds')).groupBy('bidder').agg({ n: count() });
  return digest(sessions, ({ window, bidder, n }) => [window.start.getTime(), window.end.getTime(), bidder, n]);
}

function takeovers(logins: Source<Login>): Job {
  const matches = Stream.from(logins)
    .withWatermark('ts', DELAY)
    .groupBy('user')
    .match(
      (p) =>
        p
          .begin('failures', (login) => !login.ok, { times: 3 })
          .followedBy('success', (login, { failures }) => login.ok && failures.some(({ ip }) => ip === login.ip)),
      { within: '5 minutes' },
    );
  return digest(matches, ({ user, failures, success }) => [user, failures[0]!.ts, success.ts]);
}

/** The number of a cell in the challenge's grid of 300 by 300, or -1 outside it. */
function cellAt(lon: number, lat: number): number {
  const row = Math.round((41.474937 - lat) / 0.004491556);
  const column = Math.round((lon + 74.913585) / 0.005986);
  return row >= 0 && row < 300 && column >= 0 && column < 300 ? row * 300 + column : -1;
}

const frequentRoutes: Query = (folder) => {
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
  const ranked = Stream.from(files(folder, { format }))
    .flatMap(({ dropoff, fromLon, fromLat, toLon, toLat }) => {
      const [from, to] = [cellAt(fromLon, fromLat), cellAt(toLon, toLat)];
      return from >= 0 && to >= 0 ? [{ route: from * 90_000 + to, dropoff }] : [];
    })
    .withWatermark('dropoff', '1 minute')
    .window(sliding('30 minutes', '1 minute'))
    .groupBy('route')
    .agg({ trips: count(), latest: max('dropoff') })
    .topN(10, { trips: 'desc', latest: 'desc' });
  return digest(ranked, ({ window, route, trips, latest, rank }) => [
    window.end.getTime(),
    route,
    trips,
    latest!.getTime(),
    rank,
  ]);
};

const tripsPerHour: Query = (folder) => {
  const format = csv({ header: false, schema: { dropoff: { type: 'timestamp', index: 3 } } });
  const hourly = Stream.from(files(folder, { format }))
    .withWatermark('dropoff', '30 minutes')
    .window('1 hour')
    .agg({ trips: count() });
  return digest(hourly, ({ window, trips }) => [window.end.getTime(), trips]);
};

export const QUERIES: Record<WorkloadName, Query> = {
  'tumbling-1k': fromFiles(tumbling),
  'tumbling-1m': fromFiles(tumbling),
  yahoo: fromFiles(campaigns),
  'nexmark-5': fromFiles(hotItems),
  'nexmark-7': fromFiles(highestBid),
  'nexmark-8': fromFiles(newSellers),
  'nexmark-11': fromFiles(bidderSessions),
  takeover: fromFiles(takeovers),
  debs: frequentRoutes,
  taxi: tripsPerHour,
  kafka: tumblingFromKafka,
  'generated-tumbling-1k': fromGenerator(tumbling, (i) => reading(i, 1000)),
  'generated-tumbling-1m': fromGenerator(tumbling, (i) => reading(i, 1_000_000)),
  'generated-yahoo': fromGenerator(campaigns, adEvent),
  'generated-nexmark-5': fromGenerator(hotItems, bid),
  'generated-nexmark-7': fromGenerator(highestBid, bid),
  'generated-nexmark-8': fromGenerator(newSellers, personOrAuction),
  'generated-nexmark-11': fromGenerator(bidderSessions, bid),
};
