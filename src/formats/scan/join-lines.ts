import { bytesIn, type Span } from '../../core/span.js';
import { LF } from '../text/block.js';

// Lays messages end to end as lines. Those that lie one after another in the same array, as the records of a Kafka
// batch do, are copied at once and then moved together.

/** Whether there is room for a line end between the two. */
function follows(span: Span, before: Span | undefined): boolean {
  return span.bytes === before?.bytes && span.start > before.end;
}

/** How large a buffer `joinAsLines` needs. */
export function roomToJoin(messages: readonly Span[]): number {
  let room = 0;
  let before: Span | undefined;
  for (const span of messages) {
    room += follows(span, before) ? span.end - before!.end : span.end - span.start + 1;
    before = span;
  }
  return room;
}

/** Gives where each message starts in the buffer, and then where the last one ends. */
export function joinAsLines(messages: readonly Span[], buffer: Uint8Array): Int32Array {
  const starts = new Int32Array(messages.length + 1);
  let at = 0;
  for (let nth = 0; nth < messages.length;) {
    const first = messages[nth]!;
    let last = nth;
    while (last + 1 < messages.length && follows(messages[last + 1]!, messages[last])) last++;
    buffer.set(bytesIn({ bytes: first.bytes, start: first.start, end: messages[last]!.end }), at);

    for (const shift = at - first.start; nth <= last; nth++) {
      const { start, end } = messages[nth]!;
      if (start + shift > at) buffer.copyWithin(at, start + shift, end + shift);
      at += end - start;
      if (end - start < 2 || buffer[at - 1] !== LF) buffer[at++] = LF;
      starts[nth + 1] = at;
    }
  }
  return starts;
}
