import { type Stream, count } from 'tidemark';

export interface Hit {
  path: string;
}

/** On processing time a minute closes when it is over, even if no request comes after it. */
export function hitsPerMinute(hits: Stream<Hit>) {
  return hits.withProcessingTime().window('1 minute').groupBy('path').agg({ hits: count() });
}
