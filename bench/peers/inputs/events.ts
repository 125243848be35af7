// Each event is a function of its index. As in real logs, it has more fields than a query reads.
import { draw, mix } from './random.js';

const START = Date.UTC(2025, 0, 1);
const MAX_DISORDER_MS = 500;
const AGENTS = ['Mozilla/5.0 (X11; Linux x86_64) Firefox/133.0', 'okhttp/4.12.0', 'Mozilla/5.0 (iPhone) Safari/604.1'];
export const AD_TYPES = ['banner', 'modal', 'sponsored-search', 'mail', 'mobile'];
export const EVENT_TYPES = ['view', 'click', 'purchase'];
const CHANNELS = ['Google', 'Facebook', 'Baidu', 'Apple'];
const CITIES = ['Phoenix', 'Los Angeles', 'Boise', 'Portland', 'Seattle'];

const hex = (n: number): string => (mix(n) >>> 0).toString(16).padStart(8, '0');
const uuid = (n: number): string => `${hex(n)}-0000-4000-8000-${hex(~n)}0000`;
const address = (n: number): string => `10.${(n >> 16) & 255}.${(n >> 8) & 255}.${n & 255}`;
export const oneOf = (texts: readonly string[], i: number, field: number): string =>
  texts[draw(i, field, texts.length)]!;
export const time = (i: number, rowsPerMs: number): number =>
  START + ((i / rowsPerMs) | 0) + draw(i, 0, MAX_DISORDER_MS);

/** Ten ads make a campaign. Ads.java must agree. */
export const ADS = Array.from({ length: 1000 }, (_, ad) => uuid(ad));
export const CAMPAIGN_OF = new Map(ADS.map((id, ad) => [id, `campaign-${Math.floor(ad / 10)}`]));

export const request = (i: number, keys: number) => ({
  ts: time(i, 50),
  id: uuid(i),
  key: draw(i, 1, keys),
  value: draw(i, 2, 100),
  method: draw(i, 3, 4) === 0 ? 'POST' : 'GET',
  path: `/api/items/${draw(i, 4, 100_000)}`,
  status: draw(i, 5, 50) === 0 ? 500 : 200,
  agent: oneOf(AGENTS, i, 6),
});

/** The seven fields of the Yahoo streaming benchmark. */
export const adEvent = (i: number) => ({
  visitor: uuid(draw(i, 4, 1_000_000)),
  page: uuid(draw(i, 5, 10_000)),
  ad: oneOf(ADS, i, 1),
  adType: oneOf(AD_TYPES, i, 2),
  eventType: oneOf(EVENT_TYPES, i, 3),
  ts: time(i, 100),
  address: address(draw(i, 6, 2 ** 24)),
});

/** As in Nexmark, a few hot people are behind most events. */
export const activePerson = (i: number, newest: number): number =>
  draw(i, 3, 4) > 0 ? newest - (newest % 100) : newest - draw(i, 4, 1000);

/** The seven fields of a Nexmark bid. */
export function bid(i: number) {
  const newest = 100 + Math.floor(i / 15);
  return {
    auction: draw(i, 1, 2) === 0 ? newest - (newest % 100) : newest - draw(i, 2, 100),
    bidder: activePerson(i, 1000 + Math.floor(i / 46)),
    // An odd multiplier repeats no price within a window, so the highest bid is never a tie.
    price: Math.imul(i, 0x9e3779b1) & 0xffffff,
    channel: oneOf(CHANNELS, i, 5),
    url: `https://www.example.com/${hex(newest)}/item.htm?query=1`,
    ts: time(i, 10),
    extra: hex(i).repeat(4 + draw(i, 6, 5)),
  };
}

/** A new person, then three auctions, each with its seller as `person`. The two kinds have different fields. */
export function personOrAuction(i: number) {
  const newest = 1000 + (i >> 2);
  const ts = time(i, 10);
  const extra = hex(i).repeat(4 + draw(i, 6, 5));
  if (i % 4 === 0) {
    return { person: newest, isNew: true, email: `${hex(newest)}@example.com`, city: oneOf(CITIES, i, 5), ts, extra };
  }
  const terms = { initialBid: draw(i, 1, 10_000), category: draw(i, 2, 5), expires: ts + 60_000 };
  return { person: activePerson(i, newest), isNew: false, item: `item ${hex(~i)}`, ...terms, ts, extra };
}

/** No two logins have the same time, since the order of such rows on Flink depends on its parallelism. */
export function login(i: number) {
  const user = draw(i, 1, 30_000);
  return {
    ts: START + (i ^ draw(i >> 9, 0, 512)),
    id: uuid(i),
    user,
    ip: address(user * 2 + draw(i, 2, 2)),
    ok: draw(i, 3, 5) > 0,
    agent: oneOf(AGENTS, i, 4),
  };
}
export type Login = ReturnType<typeof login>;
