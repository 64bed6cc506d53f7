// Decodes an LZ4 frame, which is how pyarrow compresses a Feather file unless it is told not to.

const MAGIC = 0x184d2204;

class Output {
  bytes = new Uint8Array(1 << 16);
  length = 0;

  /** Makes room for `count` more bytes, and returns where they go. */
  extend(count: number): number {
    if (this.length + count > this.bytes.length) {
      const grown = new Uint8Array(2 * (this.length + count));
      grown.set(this.bytes);
      this.bytes = grown;
    }
    this.length += count;
    return this.length - count;
  }

  add(literal: Uint8Array): void {
    const at = this.extend(literal.length);
    this.bytes.set(literal, at);
  }

  /** The copy may overlap what it is copied from. */
  repeat(distance: number, count: number): void {
    if (!(distance > 0 && distance <= this.length)) throw new Error('an LZ4 block refers to nothing');
    const from = this.extend(count);
    const { bytes, length } = this;
    for (let at = from; at < length; at++) bytes[at] = bytes[at - distance];
  }
}

function decodeBlock(block: Uint8Array, output: Output): void {
  let at = 0;
  const count = (nibble: number): number => {
    let total = nibble;
    for (let more = nibble === 15 ? 255 : 0; more === 255; total += more) more = block[at++] ?? 0;
    return total;
  };
  while (at < block.length) {
    const token = block[at++];
    const literals = count(token >> 4);
    if (literals > 0) output.add(block.subarray(at, at + literals));
    at += literals + 2;
    if (at <= block.length) output.repeat(block[at - 2] | (block[at - 1] << 8), count(token & 15) + 4);
  }
}

export function decodeLz4(frame: Uint8Array): Uint8Array {
  const view = new DataView(frame.buffer, frame.byteOffset, frame.length);
  if (view.getUint32(0, true) !== MAGIC) throw new Error('a compressed buffer is no LZ4 frame');
  const flags = frame[4];
  const [blockChecksum, contentSize, dictionary] = [flags & 16 ? 4 : 0, flags & 8 ? 8 : 0, flags & 1 ? 4 : 0];
  const output = new Output();
  for (let at = 7 + contentSize + dictionary; ; ) {
    const size = view.getInt32(at, true);
    if (size === 0) return output.bytes.subarray(0, output.length);
    const block = frame.subarray(at + 4, at + 4 + (size & 0x7fffffff));
    if (size < 0) output.add(block);
    else decodeBlock(block, output);
    at += 4 + block.length + blockChecksum;
  }
}
