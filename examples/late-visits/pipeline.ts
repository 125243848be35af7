import { type Stream, count } from 'tidemark';

export interface Visit {
  visit_id: number;
  event_time: string;
  page: string;
}

/** A window's count comes out once a visit is seen an hour past its end. Visits for it are late from then on. */
export function visitsPerWindow(visits: Stream<Visit>) {
  return visits.withWatermark('event_time', '1 hour').window('10 minutes').agg({ count: count() });
}
