/** The first byte of an encoded key. Their order is the order of kinds in a sort. */
export const END = 0;
export const UNDEFINED = 1;
export const NULL = 2;
export const FALSE = 3;
export const TRUE = 4;
/** A number's tag is this plus its width if it is positive, and less its width if negative. */
export const ZERO = 16;
export const NAN = 24;
export const STRING = 32;
export const DATE = 33;
export const ARRAY = 34;
export const TYPED_ARRAY = 35;
export const OBJECT = 36;
export const MAP = 37;
export const SET = 38;
export const INSTANCE = 39;

/** The width that marks a magnitude of 2^30 or more. Widths 1 to 4 are byte counts. */
export const WIDE = 5;
