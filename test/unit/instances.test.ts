import { join } from "node:path";
import { createTestContext } from "lambent/testing";
import { describe, expect, test } from "vitest";
import { temporaryFolder } from "../support/temporary.ts";

const sc = createTestContext();
const SAVES = { saveAsJsonFile: "jsonFile", saveAsCsvFile: "csvFile", saveAsParquetFile: "parquetFile" };
const newPath = () => join(temporaryFolder(), "out");

class Money {
  #cents: number;
  currency = "EUR";
  constructor(cents: number) {
    this.#cents = cents;
  }
  get cents() {
    return this.#cents;
  }
}
class Priced extends Money {
  toJSON() {
    return `${this.cents} ${this.currency}`;
  }
}
class Order {
  link = new URL("http://a/b");
  price = new Priced(5);
}

describe.each(Object.entries(SAVES))("%s", (save, read) => {
  test.each([
    ["a row that is an instance", () => new Order()],
    ["a row with a toJSON", () => ({ hidden: 1, toJSON: () => new Order() })],
  ])("writes %s as its JSON", async (_, make) => {
    const path = newPath();
    await sc.range(0, 1).map(make)[save](path);
    expect(await sc[read](path).collect()).toEqual([{ link: "http://a/b", price: "5 EUR" }]);
  });

  test.each([new Money(1), new TypeError("lost"), /a/, new ArrayBuffer(1), new WeakMap()])(
    "refuses %o",
    async (value) => {
      const rows = sc.range(0, 1).map(() => ({ value }));
      await expect(rows[save](newPath())).rejects.toThrow(`${value.constructor.name} has no toJSON`);
    },
  );

  test.each([{}, { partitionBy: "odd" }])("runs the user's functions once, with %o", async (options) => {
    const [path, added] = [newPath(), sc.longAccumulator()];
    let calls = 0;
    const rows = sc.range(0, 50).map((n) => {
      added.add(1);
      return { call: ++calls, odd: n % 2 };
    });
    await rows[save](path, options);
    expect([
      calls,
      added.value,
      await sc[read](path)
        .map(({ call }) => call)
        .max(),
    ]).toEqual([50, 50, 50]);
  });
});

test("a table runs the user's functions once, whatever is asked of it", async () => {
  let calls = 0;
  const pairs = sc.range(0, 5000).mapAsync(async (n) => [n % 2, { n: ++calls }]);
  pairs
    .join(
      sc.parallelize([
        [0, 0],
        [1, 0],
      ]),
    )
    .map(([, [row]]) => row)
    .registerTempTable("once");
  expect(await sc.sql("select max(n) n from once").collect()).toEqual([{ n: 5000 }]);
  expect(await sc.sql("select count(*) n from once").collect()).toEqual([{ n: 5000 }]);
  expect(calls).toBe(5000);
});

describe("order", () => {
  class Version {
    constructor(readonly text: string) {}
    get parts() {
      return this.text.split(".").map(Number);
    }
    compareTo(other: Version) {
      return this.parts[0] - other.parts[0] || this.parts[1] - other.parts[1];
    }
  }
  const versions = (codec?) => {
    const own = createTestContext();
    own.registerClass(Version, codec);
    return own.parallelize(["1.10", "1.9", "10.0", "2.0"]).map((text) => new Version(text));
  };
  const texts = (all) => all.map(({ text }) => text);

  test("follows a sortKey, in sorts and ranges", async () => {
    const sorted = versions({ sortKey: ({ parts }) => parts })
      .keyBy((each) => each)
      .sortByKey();
    expect(texts(await sorted.keys().collect())).toEqual(["1.9", "1.10", "2.0", "10.0"]);
    const between = sorted.filterByRange(new Version("1.10"), new Version("9.0"));
    expect(texts(await between.keys().collect())).toEqual(["1.10", "2.0"]);
  });

  test("follows the class's own method where two rows are compared, and is refused where it cannot", async () => {
    const all = versions();
    expect(texts([await all.min(), ...(await all.top(2))])).toEqual(["1.9", "10.0", "2.0"]);
    const keyed = all.map((each) => [[0, each], 0]);
    for (const sorted of [
      keyed.sortByKey(),
      keyed.sortByKey(true, 1),
      keyed.partitionBy(2).repartitionAndSortWithinPartitions(2),
    ])
      await expect(sorted.collect()).rejects.toThrow(/A Version does not sort.*sortKey/);
    expect(await keyed.groupByKey().count()).toBe(4);
  });

  test("is refused for an instance that is carried as digits", async () => {
    const own = createTestContext();
    own.registerClass(Money, { encode: ({ cents }) => String(cents), decode: (text) => new Money(Number(text)) });
    await expect(
      own
        .range(8, 12)
        .map((n) => new Money(n))
        .max(),
    ).rejects.toThrow("A Money does not sort");
  });
});
