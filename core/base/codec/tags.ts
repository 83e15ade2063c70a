/** The first byte of an encoded value. These numbers are stored: add to them, never change them. */
export const UNDEFINED = 0;
export const NULL = 1;
export const FALSE = 2;
export const TRUE = 3;
export const INT32 = 4;
export const FLOAT64 = 5;
export const STRING = 6;
export const ARRAY = 7;
export const PAIR = 8;
/** An object whose property names are in the frame's table of shapes. */
export const SHAPED = 9;
/** An object that spells out its property names. */
export const OBJECT = 10;
export const BIGINT = 11;
export const DATE = 12;
export const MAP = 13;
export const SET = 14;
export const TYPED_ARRAY = 15;
export const INSTANCE = 16;
export const BARE_OBJECT = 17;
/** This tag and all above it are the integers from 0 up. */
export const SMALL_INT = 32;

/** A typed array is stored with its position in this list. */
export const TYPED_ARRAYS = [
  Uint8Array,
  Int8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
] as const;

/** Node's `Buffer`, which no constructor in the list makes. */
export const BUFFER = 255;
