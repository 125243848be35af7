import { type Stream, count } from 'tidemark';

export interface Impression {
  ts: string;
  id: string;
  campaign: string;
}

export interface Click {
  ts: string;
  impression: string;
}

/** Each impression with its first click within 10 minutes, or with null once no such click can come. */
export function attribute(impressions: Stream<Impression>, clicks: Stream<Click>) {
  const firstClicks = clicks.withWatermark('ts', '2 minutes').dropDuplicates(['impression'], { within: '10 minutes' });
  return impressions
    .withWatermark('ts', '1 minute')
    .join(firstClicks, { on: { left: 'id', right: 'impression' }, between: [0, '10 minutes'], type: 'left' });
}

/** A joined row has the later of its two times, so a clicked impression counts in the hour of its click. */
export function clicksPerCampaign(impressions: Stream<Impression>, clicks: Stream<Click>) {
  return attribute(impressions, clicks)
    .window('1 hour')
    .groupBy({ campaign: ({ left }) => left.campaign })
    .agg({ shown: count(), clicked: count(({ right }) => right) });
}
