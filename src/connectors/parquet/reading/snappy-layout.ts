// What snappy.ts and assembly/ agree on. Both TypeScript and AssemblyScript compile this file.

/** Of a page, packed or not. Writers aim at 1 MB. */
export const MOST_BYTES = 8 * 1024 * 1024;
/** Short elements are moved 16 bytes at once, whatever their length. */
const SLACK = 64;

export const PACKED = 1024;
export const UNPACKED = PACKED + MOST_BYTES + SLACK;
export const MEMORY_PAGES = 257;

/** Snappy is a list of elements: literal bytes, or a copy of earlier output. */
export enum Element {
  Literal,
  NearCopy,
  Copy,
  FarCopy,
}

/** A literal with a greater length in its tag has the true one in the bytes that follow. */
export const LONGEST_IN_TAG = 60;
