import { type Context, type Dataset, defineJob } from "lambent";

export class ByLength {
  constructor(readonly numPartitions: number) {}
  getPartition = (key: unknown) => String(key).length % this.numPartitions;
  equals = (other: unknown) => other instanceof ByLength && other.numPartitions === this.numPartitions;
}

export const add = (a: number, b: number) => a + b;
export const unordered = (items: Iterable<unknown>) => ({ unordered: [...items] });
export const bag = async (rows: Dataset<unknown>) => unordered(await rows.collect());
export const parts = (rows: Dataset<unknown>) => rows.glom().collect();
export const bags = async (rows: Dataset<unknown>) => (await parts(rows)).map(unordered);
export const shape = async (rows: Dataset<unknown>) => [rows.partitioner !== undefined, await rows.getNumPartitions()];
export const all = (...results: unknown[]) => Promise.all(results);

/** Spark's wording is its own, so only the failing is compared. `message` keeps another mistake from passing for it. */
export async function fails(message: RegExp, body: () => unknown) {
  try {
    return await body();
  } catch (error) {
    if (!message.test((error as Error).message)) throw error;
    return "fails";
  }
}

/** The data that cases share. ../spark/Family.scala is its twin. */
function fixtures(sc: Context) {
  const of = <T>(partitions: number, ...rows: T[]) => sc.parallelize(rows, partitions);
  const pairs = (partitions: number, ...rows: [string, number][]) => of(partitions, ...rows);
  const stock = () => pairs(3, ["fig", 1], ["pear", 2], ["fig", 3], ["apple", 4], ["pear", 5], ["fig", 6]);
  return {
    sc,
    of,
    upTo: (last: number, partitions: number) => sc.range(1, last + 1, { partitions }),
    stock,
    prices: () => pairs(2, ["fig", 10], ["kiwi", 20], ["fig", 30], ["apple", 40]),
    noPairs: () => pairs(2),
    hashed: () => stock().partitionBy(4),
  };
}

/** Spells out what JSON would turn into null. */
function plain(value: unknown): unknown {
  if (value === undefined) return "missing";
  if (typeof value === "number" && !Number.isFinite(value)) return String(value);
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Map) return plain(unordered(value));
  if (Symbol.iterator in value) return Array.from(value as Iterable<unknown>, plain);
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, plain(field)]));
}

type Cases = Record<string, () => unknown>;

/** A job that starts all its cases at once, and gives the answer of each by name. */
export function family(cases: (given: ReturnType<typeof fixtures> & { folder: string }) => Cases) {
  return defineJob({
    async run(sc, { folder }) {
      const answers = Object.entries(cases({ ...fixtures(sc), folder: String(folder) })).map(async ([name, body]) => {
        try {
          return [name, plain(await body())];
        } catch (error) {
          return [name, { error: (error as Error).message }];
        }
      });
      return Object.fromEntries(await Promise.all(answers));
    },
  });
}
