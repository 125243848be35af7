import { DefaultDeserializer } from 'node:v8';

type View = Buffer | DataView | Uint8Array;

// Node documents this hook, but its types leave it out.
const readView = (DefaultDeserializer.prototype as unknown as { _readHostObject(): View })._readHostObject;

class CopyingDeserializer extends DefaultDeserializer {
  _readHostObject(): View {
    const view = readView.call(this);
    if (Buffer.isBuffer(view)) return Buffer.from(view);
    return view instanceof DataView ? new DataView(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength)) : view.slice();
  }
}

/** As `v8.deserialize`, but a typed array gets a buffer of its own, and is no view of `bytes`. */
export function deserialize(bytes: Uint8Array): unknown {
  const reader = new CopyingDeserializer(bytes);
  reader.readHeader();
  return reader.readValue();
}
