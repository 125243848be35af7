import { counting, withRoom } from '../core/arrays.js';
import { Arena } from '../core/columns/arena.js';
import { Block } from '../core/columns/block.js';
import type { Row } from '../core/field.js';
import { Packet } from './operator.js';

/** Each row's origin. The array may be longer than the packet, and must not be changed. */
export function originsOf(packet: Packet): Int32Array {
  return packet.origins ?? counting(packet.length);
}

/** A packet whose rows were each made from the row at the same place in `packet`. */
export function withBlock({ times, marks, origins, watermark }: Packet, block: Block): Packet {
  return new Packet(block, { times, marks, origins, watermark });
}

export function withRows(packet: Packet, rows: readonly Row[]): Packet {
  return withBlock(packet, Block.ofRows(rows));
}

/** Makes packets of some of another packet's rows, in the form that they have. Each is valid until the next is made. */
export class Selection {
  private readonly arena = new Arena();
  private indexes = new Int32Array(0);
  private times = new Float64Array(0);
  private marks = new Float64Array(0);
  private origins = new Int32Array(0);

  where(packet: Packet, keeps: (index: number) => boolean): Packet {
    const indexes = this.indexesFor(packet);
    let count = 0;
    for (let i = 0; i < packet.length; i++) if (keeps(i)) indexes[count++] = i;
    return this.take(packet, count);
  }

  /** For a caller with a loop of its own: list the rows to keep here, in order, and then call `take`. */
  indexesFor(packet: Packet): Int32Array {
    this.indexes = withRoom(this.indexes, packet.length);
    return this.indexes;
  }

  take(packet: Packet, count: number): Packet {
    if (count === packet.length) return packet;
    this.times = withRoom(this.times, count);
    this.marks = withRoom(this.marks, count);
    this.origins = withRoom(this.origins, count);
    const { indexes, times, marks, origins } = this;
    const { times: allTimes, marks: allMarks, watermark, retracted, startsRound } = packet;
    const allOrigins = originsOf(packet);
    for (let i = 0; i < count; i++) {
      const index = indexes[i]!;
      times[i] = allTimes[index]!;
      marks[i] = allMarks[index]!;
      origins[i] = allOrigins[index]!;
    }
    this.arena.reset();
    const block = packet.block.pick(indexes.subarray(0, count), this.arena);
    return new Packet(block, { times, marks, origins, watermark, retracted, startsRound });
  }
}
