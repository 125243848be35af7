import * as client from '@platformatic/kafka';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadCodecs, splitBatches, type AbortedTransaction } from '../../../src/connectors/kafka/batches.js';
import { Partition } from '../../../src/connectors/kafka/partition.js';
import { valueAt } from '../../../src/connectors/kafka/records.js';

const codecs = await loadCodecs(client);
const bytes = fc.uint8Array({ maxLength: 200 }).map((array) => Buffer.from(array));

function batchAt(
  offset: number,
  messages: Partial<client.MessageRecord>[],
  options: Partial<client.CreateRecordsBatchOptions> = {},
  attributes = 0,
): Buffer {
  const batch = Buffer.from(client.createRecordsBatch(messages as client.MessageRecord[], options).buffer);
  batch.writeBigInt64BE(BigInt(offset));
  batch.writeInt16BE(batch.readInt16BE(21) | attributes, 21);
  batch.writeUInt32BE(client.crc32c(batch.subarray(21)), 17);
  return batch;
}

/** As a socket might give the bytes: in pieces of these sizes, over and over. */
function inPieces(data, sizes) {
  const pieces = [];
  for (let at = 0; at < data.length; at += pieces.at(-1).length)
    pieces.push(Buffer.from(data.subarray(at, at + sizes[pieces.length % sizes.length])));
  return pieces;
}

const pieceSizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 8 }), fc.integer({ min: 1, max: 2000 })), {
  minLength: 1,
});

function recordsIn(pieces) {
  const partition = new Partition('t', 0, 0, Infinity, Infinity);
  partition.add(splitBatches('t-0', pieces, [], codecs));
  const records = partition.take(1000, codecs);
  return Array.from({ length: records.values.length }, (_, index) => ({
    offset: records.offsets[index],
    value: valueAt(records, index),
    ...records.envelopeAt(index),
  }));
}

test('records are read as the client wrote them, wherever the socket cut them', () => {
  // The client cannot write times that are 2^31 ms apart in one batch.
  const message = fc.record({
    key: fc.option(bytes),
    value: fc.option(bytes),
    timestamp: fc.integer({ min: 4e12, max: 4e12 + 2 ** 30 }),
    headers: fc.array(fc.tuple(bytes, bytes), { maxLength: 3 }),
  });
  fc.assert(
    fc.property(
      fc.array(message, { minLength: 1 }),
      fc.constantFrom('none', 'gzip', 'snappy', 'lz4'),
      fc.integer({ min: 0, max: 2 ** 50 }),
      pieceSizes,
      (messages, compression, first, sizes) => {
        const sent = messages.map(({ key, value, timestamp, headers }) => ({
          key: key!,
          value: value!,
          timestamp: BigInt(timestamp),
          headers: new Map(headers),
        }));
        const records = recordsIn(inPieces(batchAt(first, sent, { compression }), sizes));
        expect(records).toEqual(messages.map((each, i) => ({ ...each, offset: first + i })));
      },
    ),
    { seed: 1, numRuns: 300 },
  );
});

test('times in one batch may be years apart', () => {
  const header = batchAt(0, [{ timestamp: 7n }]).subarray(0, 61);
  // Length 11, no attributes, a time delta of 2^35, offset delta 0, no key, no value, no headers.
  const record = Buffer.of(22, 0, 0x80, 0x80, 0x80, 0x80, 0x80, 0x02, 0, 1, 1, 0);
  const batch = Buffer.concat([header, record]);
  batch.writeInt32BE(batch.length - 12, 8);
  batch.writeUInt32BE(client.crc32c(batch.subarray(21)), 17);
  expect(recordsIn([batch])).toMatchObject([{ timestamp: 7 + 2 ** 35 }]);
});

test.each([1, 7, 1000])('a batch in pieces of %i bytes is refused, whichever checked byte is damaged', (size) => {
  const whole = batchAt(5, [{ value: Buffer.from('abc') }]);
  for (let at = 17; at < whole.length; at++) {
    const batch = Buffer.from(whole);
    batch[at] ^= 1;
    expect(() => recordsIn(inPieces(batch, [size]))).toThrow('The records of t-0 at offset 5 fail their checksum');
  }
});

test('a batch that claims to be shorter than its header is refused', () => {
  const batch = batchAt(5, [{ value: Buffer.from('abc') }]);
  batch.writeInt32BE(20, 8);
  expect(() => recordsIn([batch])).toThrow('The records of t-0 at offset 5 fail their checksum');
});

test('a partition gives just the committed records of its range, however fetches and chunks are cut', () => {
  const step = fc.record({
    producer: fc.nat(2),
    action: fc.constantFrom('send', 'send', 'plain', 'commit', 'abort'),
    records: fc.integer({ min: 1, max: 4 }),
    gap: fc.nat(2),
  });
  fc.assert(
    fc.property(
      fc.array(step, { maxLength: 30 }),
      fc.nat(20),
      fc.nat(100),
      fc.integer({ min: 130, max: 600 }),
      fc.integer({ min: 1, max: 6 }),
      pieceSizes,
      (steps, from, length, fetchBytes, limit, sizes) => {
        const log: { end: number; bytes: Buffer }[] = [];
        const aborted: (AbortedTransaction & { last: number })[] = [];
        const committed: number[] = [];
        const open: number[][] = [[], [], []];
        let offset = 0;
        for (const { producer, action, records, gap } of [
          ...steps,
          ...[0, 1, 2].map((each) => ({ producer: each, action: 'commit', records: 1, gap: 0 })),
        ]) {
          const isMarker = action === 'commit' || action === 'abort';
          const first = (offset += gap);
          const offsets = Array.from({ length: isMarker ? 1 : records }, () => offset++);
          const options = { producerId: BigInt(producer), transactionalId: action === 'plain' ? undefined : 'id' };
          log.push({
            end: offset,
            bytes: batchAt(
              first,
              offsets.map(() => ({ value: Buffer.from('v') })),
              options,
              isMarker ? client.IS_CONTROL : 0,
            ),
          });
          const held = open[producer]!;
          if (action === 'send') held.push(...offsets);
          else if (action === 'plain') committed.push(...offsets);
          else if (action === 'commit') committed.push(...held.splice(0));
          else if (held.length > 0)
            aborted.push({ producerId: BigInt(producer), firstOffset: BigInt(held.splice(0)[0]!), last: first });
        }

        const partition = new Partition('t', 0, from, offset, from + length);
        const read: number[] = [];
        while (partition.behind) {
          const answer = Buffer.concat(
            log.filter(({ end }) => end > partition.fetched).map((batch) => batch.bytes),
          ).subarray(0, fetchBytes);
          partition.add(
            splitBatches(
              't-0',
              inPieces(answer, sizes),
              aborted.filter(({ last }) => last >= partition.fetched),
              codecs,
            ),
          );
          const { offsets, values } = partition.take(limit, codecs);
          const taken = Array.from(offsets).slice(0, values.length);
          read.push(...taken);
          expect(taken.length).toBeLessThanOrEqual(limit);
          expect(read).toEqual(committed.filter((each) => each >= from && each < partition.next).sort((a, b) => a - b));
        }
        expect(partition.next).toBe(Math.max(from, Math.min(offset, from + length)));
      },
    ),
    { seed: 1, numRuns: 300 },
  );
});
