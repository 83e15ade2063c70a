/* Compiled by types.test.ts against the built declarations, and never run. */
import {
  type Context,
  type Dataset,
  defineJob,
  defineSink,
  defineSource,
  Graph,
  HashPartitioner,
  type Partitioner,
  type Stats,
  z,
} from "lambent";
import { dynamodb } from "lambent/dynamodb";
import { postgres } from "lambent/postgres";
import { createTestContext, testJob } from "lambent/testing";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
type RowOf<D> = D extends Dataset<infer T> ? T : never;
/** Compiles only if the types are the very same, so `any` does not pass. */
declare function is<Expected>(): <Actual>(
  value: Actual,
  ...proof: Same<Actual, Expected> extends true ? [] : [Actual]
) => void;
declare function holds<Expected>(): <D>(
  rows: D,
  ...proof: Same<RowOf<D>, Expected> extends true ? [] : [RowOf<D>]
) => void;

export default defineJob({
  params: z.object({ input: z.string(), top: z.coerce.number().default(10) }),
  async run(sc, { input, top }) {
    is<number>()(top);
    const counts = await sc
      .textFile(input)
      .flatMap((line) => line.split(" "))
      .map((word) => [word, 1] as const)
      .reduceByKey((a, b) => a + b)
      .sortBy(([, n]) => n, { ascending: false })
      .take(top);
    is<[string, number][]>()(counts);
    return counts;
  },
});

const sc: Context = createTestContext();
const words = sc.parallelize(["a", "b"]);
const numbers = sc.range(0, 9);
const pairs = words.map((word) => [word, word.length]);
const flags = sc.parallelize([["a", true]]);

// Tuples need no `as const`.
holds<string>()(words);
holds<[string, number]>()(pairs);
holds<[string, number]>()(words.map((word) => [word, 1]).reduceByKey((a, b) => a + b));
holds<[string, number]>()(words.flatMap((word) => [[word, 1]]).foldByKey(0, (a, b) => a + b));
holds<[string, number]>()(words.flatMap((line) => line.split(" ").map((word) => [word, 1])));
holds<[string, number]>()(
  words.mapPartitions(async function* (rows) {
    for (const word of rows) yield [word, word.length];
  }),
);
holds<[string, number]>()(
  sc.parallelize([
    ["a", 1],
    ["b", 2],
  ]),
);
holds<[string, [number, number]]>()(pairs.mapValues((n) => [n, 1]).reduceByKey((a, b) => [a[0] + b[0], a[1] + b[1]]));
holds<[string, [number, number]]>()(
  pairs.combineByKey(
    (n) => [n, 1],
    ([sum, count], n) => [sum + n, count + 1],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  ),
);
is<[number, number]>()(
  await numbers.aggregate(
    [0, 0],
    ([sum, count], n) => [sum + n, count + 1],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  ),
);

// Zeros and totals.
is<number>()(await numbers.aggregate(0, (a, n) => a + n, Math.max));
is<number>()(await numbers.map(() => 1).reduce((a, b) => a + b));
is<string>()(await words.fold("", (a, b) => a + b));
holds<[string, number]>()(pairs.aggregateByKey(0, (a, n) => a + n, Math.max));
holds<[string, number]>()(
  pairs.combineByKey(
    () => 1,
    (a) => a + 1,
    (a, b) => a + b,
  ),
);
holds<[string, number[]]>()(
  pairs.aggregateByKey(
    [] as number[],
    (all, n) => [...all, n],
    (a, b) => a.concat(b),
  ),
);
holds<[string, number[]]>()(
  pairs.combineByKey(
    (n): number[] => [n],
    (all, n) => [...all, n],
    (a, b) => a.concat(b),
  ),
);
holds<[string, { sum: number }]>()(pairs.mapValues((sum) => ({ sum })).reduceByKey((a, b) => ({ sum: a.sum + b.sum })));
holds<[string, Set<number>]>()(pairs.mapValues((n) => new Set([n])).reduceByKey((a, b) => new Set([...a, ...b])));

// Joins and groups.
holds<[string, [number, boolean]]>()(pairs.join(flags.mapValues(Boolean), new HashPartitioner(2)));
holds<[string, [number, number | undefined]]>()(pairs.leftOuterJoin(pairs));
holds<[string, [number | undefined, number]]>()(pairs.rightOuterJoin(pairs, pairs.partitioner));
holds<[string, [number | undefined, number | undefined]]>()(pairs.fullOuterJoin(pairs));
holds<[string, [Iterable<number>, Iterable<number>]]>()(pairs.cogroup(pairs));
holds<[number, Iterable<string>]>()(words.groupBy((word) => word.length));

// The rest.
holds<string>()(sc.parallelize(["a", null]).filter((word) => word !== null));
holds<number>()(numbers.collect((n) => (n > 1 ? n : undefined)));
holds<string | number>()(words.union(numbers));
holds<[string, number]>()(words.zipWithIndex());
holds<unknown>()(sc.objectFile("a"));
holds<number>()(numbers.cache().setName("n").checkpoint());
is<Map<string, number>>()(await pairs.collectAsMap());
is<Stats>()(await pairs.values().stats());
is<number[]>()(await numbers.histogram([0, 1]));
is<Set<string>>()((await sc.broadcastFrom(words, (all) => new Set(all))).value);
is<Context>()(words.context);
for await (const word of words.toLocalIterator()) is<string>()(word);
export const wider: Dataset<string | number> = words;
const byInitial: Partitioner<string> = { numPartitions: 2, getPartition: (key) => key.charCodeAt(0) % 2 };
pairs.partitionBy(byInitial);
holds<[string, number]>()(pairs.partitionBy(new HashPartitioner(2)));

/** A user's own generic operator. */
export function tally<K>(keys: Dataset<K>): Dataset<[K, number]> {
  return keys.map((key) => [key, 1]).reduceByKey((a, b) => a + b);
}
export function latest<K, V>(rows: Dataset<[K, V]>, pick: (a: V, b: V) => V): Dataset<[K, V]> {
  return rows.reduceByKey(pick);
}
export function firsts<K, V>(rows: Dataset<[K, V]>, zero: V): Dataset<[K, V[]]> {
  return rows
    .foldByKey(zero, (a) => a)
    .reduceByKey((a) => a)
    .combineByKey(
      (value): V[] => [value],
      (all, value) => [...all, value],
      (a, b) => a.concat(b),
    );
}
export function best<T>(rows: Dataset<T>, pick: (a: T, b: T) => T): Promise<T> {
  return rows.reduce(pick);
}

// @ts-expect-error: not pairs
words.reduceByKey((a) => a);
// @ts-expect-error: not pairs
numbers.map((n) => [n, n, n]).groupByKey();
// @ts-expect-error: not pairs
pairs.join(words);
// @ts-expect-error: keys of different types never meet
pairs.join(numbers.zipWithIndex());
// @ts-expect-error: not numbers
words.sum();
// @ts-expect-error: not numbers
pairs.histogram(2);
// @ts-expect-error: the other side may be missing
pairs.leftOuterJoin(pairs).mapValues(([a, b]) => a + b);
// @ts-expect-error: a reducer keeps the type
pairs.reduceByKey((a, b) => `${a}${b}`);
// @ts-expect-error: a partitioner of other keys
numbers.zipWithIndex().partitionBy(byInitial);
// @ts-expect-error: a key of another type
pairs.lookup(1);
// @ts-expect-error: rows of another type
export const narrower: Dataset<number> = words;

type Internal =
  | "node"
  | "session"
  | "step"
  | "act"
  | "derive"
  | "operation"
  | "runStage"
  | "gather"
  | "combine"
  | "wrap"
  | "checkpoints"
  | "keep";
is<never[]>()([] as Extract<keyof Dataset<number> | keyof Context, Internal>[]);

type Untyped<T> = {
  [Name in keyof T]-?: 0 extends 1 & (T[Name] extends (...args: never[]) => infer R ? Awaited<R> : T[Name])
    ? Name
    : never;
}[keyof T];
is<never[]>()([] as (Untyped<Dataset<number>> | Untyped<Context>)[]);

// A literal zero stands for its whole type.
const add = (a: number, b: number) => a + b;
is<Promise<number>>()(
  numbers.aggregate(
    0,
    (total, n) => total + n,
    (a, b) => a + b,
  ),
);
is<Promise<string>>()(
  words.treeAggregate(
    "",
    (total, word) => total + word,
    (a, b) => a + b,
  ),
);
holds<[string, number]>()(pairs.aggregateByKey(0, (total, n) => total + n, add));

// Graphs keep the types of their ids and attributes.
const graph = Graph.from(
  pairs,
  words.map((word) => ({ srcId: word, dstId: "a", attr: true })),
);
is<Graph<number, boolean, string>>()(graph);
holds<[string, number]>()(graph.degrees.filter(([, degree]) => degree > 1).mapValues((degree) => degree * 2));
holds<[string, [number, number]]>()(
  graph.vertices.join(graph.aggregateMessages((edge) => edge.sendToDst(edge.srcAttr), add)),
);
is<Graph<[number, boolean | undefined], boolean, string>>()(
  graph.outerJoinVertices(flags, (_id, n, flag) => [n, flag]),
);
is<Promise<Graph<string, boolean, string>>>()(graph.connectedComponents());
is<Promise<Graph<number, boolean, string>>>()(
  graph.pregel(
    0,
    (_id, n, message) => n + message,
    (t) => (t.attr ? [[t.dstId, t.srcAttr]] : []),
    add,
  ),
);
is<Graph<number, number, number>>()(
  Graph.fromEdgeTuples(
    numbers.map((n) => [n, n + 1]),
    0,
  ),
);
// @ts-expect-error: weights are numbers
graph.weightedShortestPaths("a");
// @ts-expect-error: its ids are strings
graph.bfs(1);

const client = createTestContext().perWorker(
  async () => ({ ask: async (n: number) => `${n}` }),
  (made) => is<{ ask: (n: number) => Promise<string> }>()(made),
);
holds<[number, string]>()(numbers.mapAsync(async (n) => [n, await (await client.value).ask(n)], { concurrency: 2 }));
holds<number>()(numbers.mapAsync((n) => n));
is<{ result: number; logs: string[] }>()({ ...(await testJob<number>("job.ts", { params: {} })) });
createTestContext().registerClass(URL, {
  encode: (url) => url.href,
  decode: (href) => new URL(href),
  sortKey: (url) => url.host,
});
createTestContext().registerClass(URL, { sortKey: (url) => url.host });

const pages = defineSource({
  name: "pages",
  open: () => ({ size: 2 }),
  plan: ({ state }) => [{ from: state.size }],
  async *read({ from }, { state }) {
    yield [{ id: from + state.size }];
  },
});
const counted = defineSink({
  name: "counted",
  write: async (_batches: AsyncIterable<{ id: number }[]>) => 1,
  commit: (counts) => ({ total: counts.reduce(add) }),
});
holds<{ id: number }>()(createTestContext().read(pages));
is<Promise<{ total: number }>>()(createTestContext().read(pages).write(counted));
// @ts-expect-error: its rows have an id
numbers.write(counted);
holds<Record<string, unknown>>()(createTestContext().read(postgres({ url: "" }).table("t")));
holds<{ id: string }>()(createTestContext().read(dynamodb().table<{ id: string }>("t")));
// @ts-expect-error: a table takes objects
numbers.write(postgres({ url: "" }).into("t"));
