import type { produceV9, Reader, Writer } from '@platformatic/kafka';
import type { AbortedTransaction } from './batches.js';
import {
  byTopic,
  idOf,
  responseIn,
  type Client,
  type Cluster,
  type Connection,
  type TopicPartition,
} from './cluster.js';

/** The times that stand for the two ends of a partition. */
export const EARLIEST = -2;
export const LATEST = -1;

export const READ_UNCOMMITTED = 0;
const READ_COMMITTED = 1;
export const NO_EPOCH = -1;

const DIVERGING_EPOCH_TAG = 0;
const FETCH_WAIT_MS = 200;
const FETCH_BYTES = 8 << 20;
const OFFSET_OUT_OF_RANGE = 1;
const PRODUCE_TIMEOUT_MS = 20_000;
const ALL_REPLICAS = -1;

/** A place in a partition's log. The same offset under another leader epoch may hold another record. */
export interface LogPlace {
  readonly offset: number;
  readonly epoch: number;
}

/** For each partition, the first offset at or after a time, or -1. `LATEST` stops short of open transactions. */
export async function listOffsets(
  cluster: Cluster,
  partitions: readonly TopicPartition[],
  time: number,
  isolation = READ_COMMITTED,
): Promise<LogPlace[]> {
  const answers = await cluster.toLeaders(partitions, (connection, led) =>
    cluster.client.listOffsetsV7.api.async(
      connection,
      -1,
      isolation,
      byTopic(led, ({ index }) => ({ partitionIndex: index, currentLeaderEpoch: -1, timestamp: BigInt(time) })),
    ),
  );
  const offsets = new Map<string, LogPlace>();
  for (const { name, partitions: found } of answers.flatMap(({ topics }) => topics)) {
    for (const { partitionIndex, offset, leaderEpoch } of found)
      offsets.set(idOf({ topic: name, index: partitionIndex }), { offset: Number(offset), epoch: leaderEpoch });
  }
  return partitions.map((partition) => offsets.get(idOf(partition))!);
}

/** One partition's part of the answer to a fetch. */
export interface Fetched {
  readonly id: string;
  readonly outOfRange: boolean;
  /** Set if the leader's log does not go on from what was fetched: the place up to which the two agree. */
  readonly divergence: LogPlace | undefined;
  /** The offset up to which all transactions are decided. */
  readonly stable: number;
  readonly aborted: readonly AbortedTransaction[];
  readonly pieces: readonly Buffer[];
}

/** Fetches from each partition's `fetched` offset. The broker holds the request for a moment if it has nothing. */
export function fetch(
  client: Client,
  connection: Connection,
  partitions: readonly (TopicPartition & { readonly fetched: number; readonly fetchedEpoch: number })[],
  partitionMaxBytes: number,
): Promise<Fetched[]> {
  const api = client.createAPI<Parameters<Client['fetchV12']['createRequest']>, Fetched[]>(
    1,
    12,
    client.fetchV12.createRequest,
    (_id, _key, _version, reader) => parseFetch(client, reader),
  );
  // One entry for each partition keeps their order, which decides who is served when the answer is full.
  const topics = partitions.map(({ topic, index, fetched, fetchedEpoch }) => ({
    topicId: topic,
    partitions: [
      {
        partition: index,
        currentLeaderEpoch: -1,
        fetchOffset: BigInt(fetched),
        lastFetchedEpoch: fetchedEpoch,
        partitionMaxBytes,
      },
    ],
  }));
  return api.async(connection, FETCH_WAIT_MS, 1, FETCH_BYTES, READ_COMMITTED, 0, -1, topics, [], '');
}

/** The client's own parser would decode every record at once, and cannot read tagged fields. */
function parseFetch(client: Client, reader: Reader): Fetched[] {
  const readCode = (): number => {
    const code = reader.readInt16();
    if (code !== 0 && code !== OFFSET_OUT_OF_RANGE) throw new client.ProtocolError(code);
    return code;
  };
  const readPartition = (topic: string): Fetched => {
    const id = idOf({ topic, index: reader.readInt32() });
    const outOfRange = readCode() === OFFSET_OUT_OF_RANGE;
    reader.readInt64(); // high watermark
    const stable = Number(reader.readInt64());
    reader.readInt64(); // log start
    const aborted = reader.readArray(() => ({ producerId: reader.readInt64(), firstOffset: reader.readInt64() }));
    reader.readInt32(); // preferred replica
    const pieces = readPieces(reader).map(withoutSurplus);
    return { id, outOfRange, stable, aborted, pieces, divergence: readDivergence(reader) };
  };
  const [isCompact, skipsTags] = [true, false];

  reader.readInt32(); // throttle time
  readCode();
  reader.readInt32(); // session
  const topics = reader.readArray(() => {
    const topic = reader.readString();
    return reader.readArray(() => readPartition(topic), isCompact, skipsTags);
  });
  return topics.flat();
}

/** Reads nullable bytes, without the copy by which the client would join them. */
function readPieces(reader: Reader): Buffer[] {
  const length = Math.max(0, reader.readUnsignedVarInt() - 1);
  const { buffers } = reader.buffer.subarray(reader.position, reader.position + length);
  reader.skip(length);
  return buffers;
}

/** A partition that waits its turn must not hold the records of others in memory. */
function withoutSurplus(bytes: Buffer): Buffer {
  return bytes.buffer.byteLength > 2 * bytes.length ? Buffer.from(bytes) : bytes;
}

/** Reads the tagged fields that end a partition's answer. */
function readDivergence(reader: Reader): LogPlace | undefined {
  let divergence: LogPlace | undefined;
  for (let left = reader.readUnsignedVarInt(); left > 0; left--) {
    const tag = reader.readUnsignedVarInt();
    const size = reader.readUnsignedVarInt();
    const end = reader.position + size;
    if (tag === DIVERGING_EPOCH_TAG) divergence = { epoch: reader.readInt32(), offset: Number(reader.readInt64()) };
    reader.skip(end - reader.position);
  }
  return divergence && divergence.offset >= 0 ? divergence : undefined;
}

/** Sends one batch to each partition, and gives the answer of each by its id, be that good or bad. */
export async function produce(
  client: Client,
  connection: Connection,
  transactionalId: string,
  batches: readonly (TopicPartition & { readonly bytes: Buffer })[],
): Promise<Map<string, produceV9.ProduceResponsePartition>> {
  const createRequest = (): Writer =>
    client.Writer.create()
      .appendString(transactionalId)
      .appendInt16(ALL_REPLICAS)
      .appendInt32(PRODUCE_TIMEOUT_MS)
      .appendArray(
        byTopic(batches, (batch) => batch),
        (writer, { name, partitions }) =>
          writer
            .appendString(name)
            .appendArray(partitions, (_, { index, bytes }) => writer.appendInt32(index).appendBytes(bytes)),
      )
      .appendTaggedFields();
  const api = client.createAPI<[], produceV9.ProduceResponse>(0, 9, createRequest, client.produceV9.parseResponse);
  const { responses } = await api
    .async(connection)
    .catch((error: unknown) => responseIn<produceV9.ProduceResponse>(client, error));
  return new Map(
    responses.flatMap(({ name, partitionResponses }) =>
      partitionResponses.map((answer) => [idOf({ topic: name, index: answer.index }), answer]),
    ),
  );
}
