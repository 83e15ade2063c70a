/** A row of a dataset of pairs. */
export type Pair<K, V> = readonly [K, V];

/**
 * Accepts every type. As the bound of a type parameter it makes TypeScript read `[word, 1]` as a tuple, so that pair
 * operators work without `as const`.
 */
// biome-ignore lint/complexity/noBannedTypes lint/suspicious/noConfusingVoidType: together these are every type
export type Row = [Row?, ...Row[]] | {} | null | undefined | void;

type Plain =
  string | number | bigint | boolean | null | undefined | readonly Plain[] | { readonly [name: string]: Plain };

/** `1` becomes `number`, so that values written `as const` can be added up. A union of strings is meant, and stays. */
export type Widen<T> = [T] extends [string] ? (IsUnion<T> extends true ? T : string) : WidenEach<T>;

type WidenEach<T> = T extends number
  ? number
  : T extends bigint
    ? bigint
    : T extends boolean
      ? boolean
      : T extends readonly unknown[] | { readonly [name: string]: Plain }
        ? { [Name in keyof T]: Widen<T[Name]> }
        : T;

/**
 * A dataset whose `V` is not a type parameter. `Widen` cannot be worked out for one, so generic code falls through to
 * an operator's second signature, which leaves `V` as it is.
 */
export type Known<Rows, V> = Rows & ([V] extends [never] ? never : unknown);

type IsUnion<T, All = T> = T extends unknown ? ([All] extends [T] ? false : true) : never;

/** No value has this type. Offering it as a result makes TypeScript read a returned array as a tuple. */
type Endless = [Endless, ...Endless[]];

/** `T`, with an array literal read as a tuple. Unlike a bound of `Row`, this lets a zero of `0` mean any number. */
export type Tupled<T> = T | Endless;

export type Merge<T> = (a: T, b: T) => T;

/** A zero and its two functions, less the hints that served only to infer their type. */
export function asFold<Z, V>(...given: unknown[]): [zero: Z, add: (total: Z, value: V) => Z, merge: Merge<Z>] {
  return given as [Z, (total: Z, value: V) => Z, Merge<Z>];
}

/** Joins two values into one of their kind. */
export type Reducer<T> = (a: Widen<T>, b: Widen<T>) => Widen<T> | Endless;

/** What a function given to `mapPartitions` may return. */
export type Rows<T> = Iterable<T> | AsyncIterable<T> | Promise<Iterable<T> | AsyncIterable<T>>;

/** What Spark's time-limited estimates give. Lambent always finishes, so the bounds are the exact answer. */
export interface Estimate {
  mean: number;
  low: number;
  high: number;
  confidence: number;
}

export function exactly(value: number): Estimate {
  return { mean: value, low: value, high: value, confidence: 1 };
}
