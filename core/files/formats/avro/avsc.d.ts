declare module "avsc/lib/utils.js" {
  /** avsc's cursor over encoded bytes. */
  class Tap {
    buf: Buffer;
    pos: number;
    constructor(bytes: Buffer, position: number);
    readLong(): number;
    readFloat(): number;
    readDouble(): number;
    readBoolean(): boolean;
    readBytes(): Buffer;
    readFixed(length: number): Buffer;
  }

  const utils: { Tap: typeof Tap };
  export default utils;
}

/** The half of avsc that has no servers in it. */
declare module "avsc/lib/types.js" {
  const types: { Type: { forSchema(schema: unknown, options: object): import("./values.ts").AvroType } };
  export default types;
}
