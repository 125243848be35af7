import { type Stream, count, first, last, session } from 'tidemark';

export interface Click {
  ts: string;
  user: string;
  page: string;
}

/** A session ends after 30 minutes without a click. Clicks may come up to an hour out of order. */
export function userSessions(clicks: Stream<Click>) {
  return clicks
    .withWatermark('ts', '1 hour')
    .window(session('30 minutes'))
    .groupBy('user')
    .agg({ clicks: count(), entry: first('page'), exit: last('page') });
}
