import type { Spans } from '../../core/spans.js';
import { LF } from '../text/block.js';

// Lays messages end to end as lines. Those that lie one after another in the same array, as the records of a Kafka
// batch do, are copied at once and then moved together.

/** Where the run of such messages from `first` ends. Between any two of them there is room for a line end. */
function endOfRun({ arrays, starts, ends, length }: Spans, first: number): number {
  let end = first + 1;
  while (end < length && arrays[end] === arrays[first] && starts[end]! > ends[end - 1]!) end++;
  return end;
}

/** How large a buffer `joinAsLines` needs. */
export function roomToJoin(messages: Spans): number {
  let room = 0;
  for (let first = 0, end; first < messages.length; first = end) {
    end = endOfRun(messages, first);
    room += messages.ends[end - 1]! - messages.starts[first]! + 1;
  }
  return room;
}

/** Gives where each message starts in the buffer, and then where the last one ends. */
export function joinAsLines(messages: Spans, buffer: Uint8Array): Int32Array {
  const { arrays, starts, ends, length } = messages;
  const lineStarts = new Int32Array(length + 1);
  let at = 0;
  for (let nth = 0; nth < length;) {
    const runEnd = endOfRun(messages, nth);
    buffer.set(arrays[nth]!.subarray(starts[nth], ends[runEnd - 1]), at);

    for (const shift = at - starts[nth]!; nth < runEnd; nth++) {
      const start = starts[nth]! + shift;
      const size = ends[nth]! - starts[nth]!;
      if (start > at) buffer.copyWithin(at, start, start + size);
      at += size;
      if (size < 2 || buffer[at - 1] !== LF) buffer[at++] = LF;
      lineStarts[nth + 1] = at;
    }
  }
  return lineStarts;
}
