/** What the values of one column need. */
export interface Extent {
  /** The most digits before and after the point. */
  whole: number;
  fraction: number;
  /** Some time has digits below a microsecond. */
  fine: boolean;
  /** Some time is outside the years 1678 to 2261, which nanoseconds can count. */
  far: boolean;
  /** Some INT96 is one that DuckDB would read as another time. */
  wrapped: boolean;
}

export function noExtent(): Extent {
  return { whole: 0, fraction: 0, fine: false, far: false, wrapped: false };
}

export function widerExtent(a: Extent, b: Extent): Extent {
  const digits = { whole: Math.max(a.whole, b.whole), fraction: Math.max(a.fraction, b.fraction) };
  return { ...digits, fine: a.fine || b.fine, far: a.far || b.far, wrapped: a.wrapped || b.wrapped };
}
