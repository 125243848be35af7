type Numbers = Float64Array | Int32Array | Uint8Array;

/** The array itself if it holds `length` items, else a longer copy. */
export function withRoom<A extends Numbers>(array: A, length: number): A {
  if (length <= array.length) return array;
  const longer = new (array.constructor as new (length: number) => A)(Math.max(length, Math.ceil(array.length * 1.5)));
  longer.set(array);
  return longer;
}
