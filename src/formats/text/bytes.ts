// Bytes and text, in any runtime. Where Node's Buffer exists it does the work, as it is several times faster.

const node = globalThis.process?.getBuiltinModule?.('node:buffer') as typeof import('node:buffer') | undefined;

export const NO_BYTES: Uint8Array = /* @__PURE__ */ new Uint8Array(0);

/** Engines limit how many arguments a call may have. */
const MOST_ARGUMENTS = 8192;

/** The same bytes, in the form that the other functions here read fastest. */
export function viewOf(bytes: Uint8Array): Uint8Array {
  return node ? asBuffer(bytes) : bytes;
}

/** Only where there is a Buffer. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return node!.Buffer.isBuffer(bytes) ? bytes : node!.Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Its contents may be anything. */
export function allocate(size: number): Uint8Array {
  return node ? node.Buffer.allocUnsafeSlow(size) : new Uint8Array(size);
}

export function copyOf(bytes: Uint8Array): Uint8Array {
  return joinBytes([bytes]);
}

/** As `target.set(bytes, at)`, which V8 does a byte at a time if either is in shared memory. */
export function copyInto(target: Uint8Array, at: number, bytes: Uint8Array): void {
  if (node && bytes.length > 0) asBuffer(target).fill(bytes, at, at + bytes.length);
  else target.set(bytes, at);
}

export function joinBytes(parts: readonly Uint8Array[]): Uint8Array {
  if (node) return node.Buffer.concat(parts);
  const joined = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

/** Invalid bytes become U+FFFD, and a byte-order mark is kept. */
export function utf8Text(bytes: Uint8Array, start = 0, end = bytes.length): string {
  if (node) return asBuffer(bytes).toString('utf8', start, end);
  return new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes.subarray(start, end));
}

export function utf8Bytes(text: string): Uint8Array {
  return node ? node.Buffer.from(text) : new TextEncoder().encode(text);
}

/** One character for each byte. */
export function latin1Text(bytes: Uint8Array, start = 0, end = bytes.length): string {
  if (node) return asBuffer(bytes).toString('latin1', start, end);
  let text = '';
  for (let at = start; at < end; at += MOST_ARGUMENTS)
    text += String.fromCharCode(...bytes.subarray(at, Math.min(end, at + MOST_ARGUMENTS)));
  return text;
}

export function latin1Bytes(text: string): Uint8Array {
  return node ? node.Buffer.from(text, 'latin1') : Uint8Array.from(text, (character) => character.charCodeAt(0));
}

export function isAscii(bytes: Uint8Array): boolean {
  return node ? node.isAscii(bytes) : bytes.every((byte) => byte < 128);
}

export function isUtf8(bytes: Uint8Array): boolean {
  if (node) return node.isUtf8(bytes);
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}
