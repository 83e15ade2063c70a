import { expect, test } from "vitest";
import { target } from "../support/target.ts";
import { jobFile } from "../support/temporary.ts";

const run = async (body, request?) => (await target.run(jobFile(body), request)).result;

test("words are counted from files into files, and read back", async () => {
  const folder = await target.folder({
    "in/a.txt": "to be or\r\nnot to be",
    "in/b.txt": "\ufeffbe é\n",
    "in/_SUCCESS": "",
  });
  const result = await run(
    `const counts = sc.textFile(params.root + "/in", 4).flatMap((line) => line.split(" ")).map((word) => [word, 1]).reduceByKey((a, b) => a + b);
    await counts.sortByKey({ partitions: 2 }).saveAsTextFile(params.root + "/out");
    return sc.textFile(params.root + "/out").collect();`,
    { params: { root: folder.path } },
  );
  expect(result).toEqual(['["be",3]', '["not",1]', '["or",1]', '["to",2]', '["é",1]']);
  expect((await folder.list()).filter((name) => name.startsWith("out"))).toEqual([
    "out/_SUCCESS",
    "out/part-00000",
    "out/part-00001",
  ]);
});

test("keys are equal by value across workers, and keep their type", async () => {
  const result = await run(`
    const sum = (keys) => sc.parallelize(keys.map((key) => [key, 1]), keys.length).reduceByKey((a, b) => a + b).collect();
    const [tuples, odd, objects, big] = await Promise.all([sum([[1, 2], [1, 2]]), sum([NaN, 0, NaN, -0]), sum([{ a: 1, b: 2 }, { b: 2, a: 1 }]), sum([1n, 1, "1"])]);
    const names = await sc.parallelize(["Alice", "Ana"], 2).groupBy((name) => name[0]).collect();
    return [tuples, odd.map(String).sort(), objects, big.map(([key, n]) => typeof key + n).sort(), names];`);
  expect(result).toEqual([
    [[[1, 2], 2]],
    ["0,2", "NaN,2"],
    [[{ a: 1, b: 2 }, 2]],
    ["bigint2", "string1"],
    [["A", ["Alice", "Ana"]]],
  ]);
});

test("what crosses a shuffle keeps its type", async () => {
  const result = await run(`
    class Money { constructor(public cents: bigint) {} toString() { return this.cents + " cents"; } }
    sc.registerClass(Money);
    const values = [undefined, null, 2n ** 70n, new Date(5), new Map([[1, 2]]), new Set([3]), new Float32Array([0.5]), new Money(7n)];
    return sc.parallelize(values).map((value) => [0, value]).partitionBy(2).values().map((value) => value?.constructor.name + " " + (value instanceof Date ? +value : value?.size ?? value)).collect();`);
  expect(result).toEqual([
    "undefined undefined",
    "undefined null",
    "BigInt 1180591620717411303424",
    "Date 5",
    "Map 1",
    "Set 1",
    "Float32Array 0.5",
    "Money 7 cents",
  ]);
});

test("an empty dataset counts 0, sums to 0 and sorts to nothing", async () => {
  const folder = await target.folder({ "empty.txt": "", "done/_SUCCESS": "" });
  const result = await run(
    `const sources = [sc.parallelize([]), sc.emptyRDD(), sc.textFile(params.root + "/empty.txt"), sc.textFile(params.root + "/done")];
    return Promise.all(sources.map((empty) => Promise.all([empty.count(), empty.sum(), empty.sortBy((n) => n).collect()])));`,
    { params: { root: folder.path } },
  );
  expect(result).toEqual(Array(4).fill([0, 0, []]));
});

test("the same grouping, spilled and evaluated twice, gives the same groups", async () => {
  const { result, stages } = await target.run(
    jobFile(`
      const groups = sc.range(0, 20_000, { partitions: 3 }).groupBy((n) => n % 2, 2).mapValues((values) => [[...values], [...values]]);
      const [first, second] = [await groups.collect(), await groups.collect()];
      return [JSON.stringify(first) === JSON.stringify(second), first.map(([key, [a, b]]) => a.length === 10_000 && a.every((n, i) => n === 2 * i + key && n === b[i]))];`),
    { conf: { "task.bufferBytes": "64k" } },
  );
  expect(result).toEqual([true, [true, true]]);
  expect(stages.at(-1).bytesSpilled).toBeGreaterThan(0);
});

test("a cached dataset is computed once, and its accumulator counts once", async () => {
  const result = await run(`
    const computed = sc.longAccumulator();
    const random = sc.range(0, 6).map(() => { computed.add(1); return Math.random(); }).cache();
    const [a, b] = await Promise.all([random.collect(), random.collect()]);
    const c = await random.map((n) => n).collect();
    return [computed.value, new Set([...a, ...b, ...c]).size];`);
  expect(result).toEqual([6, 6]);
});

test("a task's log lines are kept", async () => {
  const { logs } = await target.run(jobFile('await sc.range(0, 2).foreach((n) => console.log("row %d", n, { n }));'));
  expect(logs.sort()).toEqual(["row 0 { n: 0 }", "row 1 { n: 1 }"]);
});

test("a save that the driver forgot to await is finished, and its failure is not lost", async () => {
  const folder = await target.folder();
  const job = jobFile('sc.parallelize(["a"], 1).saveAsTextFile(params.out);\nreturn 1;');
  const request = { params: { out: `${folder.path}/out` } };
  await target.run(job, request);
  expect(await folder.read("out/part-00000")).toBe("a\n");
  await expect(target.run(job, request)).rejects.toThrow("already exists");
});
