declare module "unbzip2-stream/lib/bit_iterator.js" {
  export default function bitIterator(next: () => Uint8Array): (count: number) => number;
}

declare module "unbzip2-stream/lib/bzip2.js" {
  /** Null asks for the bits up to the next whole byte. */
  type Bits = (count: number | null) => number;

  const bzip2: {
    /** Answers the stream's block size, in 100,000 bytes. */
    header(bits: Bits): number;
    /** Unpacks one block, and answers the stream's checksum so far, or null at its end. */
    decompress(bits: Bits, put: (byte: number) => void, block: Int32Array, size: number, sum: number): number | null;
  };
  export default bzip2;
}
