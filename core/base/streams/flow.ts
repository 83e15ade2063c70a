/** Items that are pulled one by one, with waits in between or without. `for await` reads both. */
export type Flow<T> = Iterable<T> | AsyncIterable<T>;

/** A partition's rows, some hundreds at a time, so that generators and promises cost nothing per row. */
export type Batches<T> = Flow<T[]>;

export function isSync<T>(flow: Flow<T>): flow is Iterable<T> {
  return Symbol.iterator in flow;
}

/** Replaces each item with what `step` gives, and ends with what `end` gives. A synchronous flow stays so. */
export function pipe<T, U>(flow: Flow<T>, step: (item: T) => Iterable<U>, end: () => Iterable<U> = () => []): Flow<U> {
  if (isSync(flow)) return stepped(flow, step, end);
  return flow instanceof Piped ? flow.followedBy(step, end) : new Piped(flow, step, end);
}

function* stepped<T, U>(items: Iterable<T>, step: (item: T) => Iterable<U>, end?: () => Iterable<U>): Iterable<U> {
  for (const item of items) yield* step(item);
  if (end) yield* end();
}

/** Each step is a frame on the stack, and a chain of datasets may be very long. */
const MOST_JOINED_STEPS = 16;

/** Steps that follow one another are joined, so that an item costs one round of promises and not one for each. */
class Piped<T, U> implements AsyncIterable<U> {
  private items?: AsyncIterator<U>;

  constructor(
    private readonly source: AsyncIterable<T>,
    private readonly step: (item: T) => Iterable<U>,
    private readonly end: () => Iterable<U>,
    private readonly steps = 1,
  ) {}

  followedBy<V>(step: (item: U) => Iterable<V>, end: () => Iterable<V>): AsyncIterable<V> {
    if (this.items || this.steps === MOST_JOINED_STEPS) return new Piped(this, step, end);
    const both = (item: T): Iterable<V> => stepped(this.step(item), step);
    return new Piped(this.source, both, () => stepped(this.end(), step, end), this.steps + 1);
  }

  /** Like a generator, it is gone through once. */
  [Symbol.asyncIterator](): AsyncIterator<U> {
    this.items ??= this.run();
    return this.items;
  }

  private async *run(): AsyncIterator<U> {
    for await (const item of this.source) for (const each of this.step(item)) yield each;
    for (const each of this.end()) yield each;
  }
}

/** Reads flows one after another, opening each when its turn comes, or all at once if the result must be `sync`. */
export async function concat<T>(openers: (() => Promise<Flow<T>>)[], sync: boolean): Promise<Flow<T>> {
  if (openers.length === 1) return openers[0]();
  if (!sync) {
    return (async function* () {
      for (const open of openers) yield* await open();
    })();
  }
  const flows: Flow<T>[] = [];
  for (const open of openers) flows.push(await open());
  if (flows.every(isSync)) return pipe(flows, (flow) => flow);
  return concat(
    flows.map((flow) => async () => flow),
    false,
  );
}

export async function toArray<T>(batches: Batches<T>): Promise<T[]> {
  const rows: T[] = [];
  for await (const batch of batches) for (const row of batch) rows.push(row);
  return rows;
}
