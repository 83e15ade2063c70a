/** Items that are pulled one by one, with waits in between or without. `for await` reads both. */
export type Flow<T> = Iterable<T> | AsyncIterable<T>;

/** A partition's rows, some hundreds at a time, so that generators and promises cost nothing per row. */
export type Batches<T> = Flow<T[]>;

export function isSync<T>(flow: Flow<T>): flow is Iterable<T> {
  return Symbol.iterator in flow;
}

/** Replaces each item with what `step` gives, and ends with what `end` gives. A synchronous flow stays so. */
export function pipe<T, U>(flow: Flow<T>, step: (item: T) => Iterable<U>, end: () => Iterable<U> = () => []): Flow<U> {
  if (isSync(flow)) {
    return (function* () {
      for (const item of flow) yield* step(item);
      yield* end();
    })();
  }
  return (async function* () {
    for await (const item of flow) yield* step(item);
    yield* end();
  })();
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
