// From Parquet's physical values to vectors, by the logical type of their column.
import type { SchemaElement } from 'hyparquet';
import type { Arena } from '../../../core/columns/arena.js';
import { booleanVector, dateVector, numberVector, plainVector, type Vector } from '../../../core/columns/vector.js';
import { decimalText } from '../../../core/decimal.js';
import { MAX_TIME } from '../../../core/time.js';
import type { Kind } from '../../../formats/schema.js';
import type { Library } from '../library.js';
import { checkLimit } from './faults.js';

/** As hyparquet decodes them: a typed array, or an array of booleans, bigints or bytes. */
export type Physical = ArrayLike<unknown>;

export interface ValueType {
  /** The type that a schema would give these values, if it has one. */
  readonly kind: Kind | undefined;
  /** The vector shares no memory with the values. */
  toVector(values: Physical, arena: Arena): Vector;
}

const DAY_MS = 86_400_000;
const JULIAN_DAY_OF_1970 = 2_440_588;
const TICKS_PER_MS = { MILLIS: 1, MICROS: 1000, NANOS: 1_000_000 };
const TEXT_TYPES: readonly unknown[] = ['UTF8', 'STRING', 'ENUM', 'JSON'];
const MOST_PLACES = 1000;

const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });

/** `wanted` is the schema's type for the column. It only picks the cheapest form, and changes no value. */
export function valueTypeOf(library: Library, element: SchemaElement, wanted?: Kind): ValueType {
  const { type, converted_type: converted, logical_type: logical } = element;
  const annotation = logical?.type ?? converted;
  if (annotation === 'DECIMAL') return decimals((logical?.type === 'DECIMAL' ? logical.scale : element.scale) ?? 0);
  if (annotation === 'DATE') return times((days) => Float64Array.from(days as Int32Array, (day) => day * DAY_MS));
  if (logical?.type === 'TIMESTAMP') return timestamps(TICKS_PER_MS[logical.unit]);
  if (converted === 'TIMESTAMP_MILLIS') return timestamps(TICKS_PER_MS.MILLIS);
  if (converted === 'TIMESTAMP_MICROS') return timestamps(TICKS_PER_MS.MICROS);
  if (annotation === 'UUID') return each('string', library.DEFAULT_PARSERS.uuidFromBytes);
  if (annotation === 'FLOAT16') return each('number', library.parseFloat16);

  const isUnsigned = logical?.type === 'INTEGER' ? !logical.isSigned : converted?.startsWith('UINT') === true;
  switch (type) {
    case 'BOOLEAN':
      return { kind: 'boolean', toVector: (values) => booleanVector(Uint8Array.from(values, Number)) };
    case 'INT32':
      return numbers('integer', (values) => (isUnsigned ? new Uint32Array(values) : values));
    case 'INT64':
      return longs(isUnsigned, wanted === 'integer' || wanted === 'number');
    case 'INT96':
      return times((values) => Float64Array.from(values as bigint[], int96Millis));
    case 'FLOAT':
    case 'DOUBLE':
      return numbers('number', (values) => values);
    default:
      // Old writers leave text unmarked.
      if (TEXT_TYPES.includes(annotation) || wanted === 'string') {
        return each('string', (bytes: Uint8Array) => utf8.decode(bytes));
      }
      return each(undefined, (bytes: Uint8Array) => new Uint8Array(bytes));
  }
}

function each<V>(kind: Kind | undefined, convert: (value: V) => unknown): ValueType {
  return { kind, toVector: (values) => plainVector(Array.from(values as ArrayLike<V>, (value) => convert(value))) };
}

function numbers(kind: Kind, convert: (values: ArrayLike<number>) => ArrayLike<number>): ValueType {
  return {
    kind,
    toVector(values, arena) {
      const copy = arena.numbers(values.length);
      copy.set(convert(values as ArrayLike<number>));
      return numberVector(copy);
    },
  };
}

function decimals(scale: number): ValueType {
  checkLimit('places in a decimal', scale, MOST_PLACES);
  return each('decimal', (value: number | bigint | Uint8Array) => {
    const units = value instanceof Uint8Array ? fromTwosComplement(value) : BigInt(value);
    return decimalText({ units, scale });
  });
}

function fromTwosComplement(bytes: Uint8Array): bigint {
  checkLimit('bytes in a decimal', bytes.length, MOST_PLACES);
  const unsigned = bytes.reduce((high, byte) => (high << 8n) | BigInt(byte), 0n);
  return BigInt.asIntN(bytes.length * 8, unsigned);
}

function longs(isUnsigned: boolean, prefersNumbers: boolean): ValueType {
  const bigints = each('bigint', (value: bigint) => (isUnsigned ? BigInt.asUintN(64, value) : value));
  if (isUnsigned || !prefersNumbers) return bigints;
  return {
    kind: 'bigint',
    toVector(values, arena) {
      const exact = exactNumbers(values as BigInt64Array, arena.numbers(values.length));
      return exact ? numberVector(exact) : bigints.toVector(values, arena);
    },
  };
}

/** Makes no bigint on the way. Undefined if a double cannot hold one of them. */
function exactNumbers(values: BigInt64Array, exact: Float64Array): Float64Array | undefined {
  const halves = new Int32Array(values.buffer, values.byteOffset, values.length * 2);
  for (let i = 0; i < exact.length; i++) {
    const value = halves[2 * i + 1]! * 2 ** 32 + (halves[2 * i]! >>> 0);
    if (Math.abs(value) > Number.MAX_SAFE_INTEGER) return undefined;
    exact[i] = value;
  }
  return exact;
}

function timestamps(ticksPerMs: number): ValueType {
  return {
    kind: 'timestamp',
    toVector(values, arena) {
      const millis = arena.numbers(values.length);
      const areSurelyValid = toMillis(values as BigInt64Array, ticksPerMs, millis);
      return areSurelyValid ? dateVector(millis) : timeVector(millis);
    },
  };
}

/**
 * A long division in two digits of 32 bits, which is exact and makes no bigint. It rounds down. Gives whether the high
 * digits show that all times are valid.
 */
function toMillis(ticks: BigInt64Array, ticksPerMs: number, millis: Float64Array): boolean {
  const halves = new Int32Array(ticks.buffer, ticks.byteOffset, ticks.length * 2);
  let areValid = true;
  let high = 0;
  let highMillis = 0;
  let highRest = 0;
  for (let i = 0; i < millis.length; i++) {
    // The high digit is mostly that of the time before.
    if (halves[2 * i + 1] !== high) {
      high = halves[2 * i + 1]!;
      highMillis = Math.floor(high / ticksPerMs) * 2 ** 32;
      highRest = high * 2 ** 32 - highMillis * ticksPerMs;
      areValid &&= Math.abs(highMillis) + 2 ** 32 <= MAX_TIME;
    }
    millis[i] = highMillis + Math.floor((highRest + (halves[2 * i]! >>> 0)) / ticksPerMs);
  }
  return areValid;
}

function floorDivide(value: bigint, divisor: bigint): number {
  return Number(value / divisor) - (value % divisor < 0n ? 1 : 0);
}

/** A Julian day, above the nanoseconds of that day. */
function int96Millis(value: bigint): number {
  return (Number(value >> 64n) - JULIAN_DAY_OF_1970) * DAY_MS + floorDivide(BigInt.asIntN(64, value), 1_000_000n);
}

function times(millisOf: (values: Physical) => Float64Array): ValueType {
  return { kind: 'timestamp', toVector: (values) => timeVector(millisOf(values)) };
}

function timeVector(millis: Float64Array): Vector {
  for (let i = 0; i < millis.length; i++)
    if (Math.abs(millis[i]!) > MAX_TIME) return plainVector(Array.from(millis, (time) => new Date(time)));
  return dateVector(millis);
}
