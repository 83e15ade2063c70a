import { describe, expect, test } from "vitest";
import { muteLogs, sc, withLog } from "../../support/files.ts";
import { type Cluster, numbered } from "./cluster.ts";

export function copies(cluster: Cluster) {
  describe("from a read into a write", () => {
    muteLogs();
    const es = (more = {}) => ({ nodes: cluster.nodes, ...more });
    const read = (index, more?) => sc().esRDD(index, es(more));

    test("routing follows a document, with no metadata, or the log says that it does not", async () => {
      const [from, to] = [await cluster.index({}, 3), await cluster.index({}, 2)];
      const ids = Object.keys(numbered(12));
      await sc()
        .parallelize(Object.entries(numbered(12)), 1)
        .saveToEs(from, es({ routing: ([id]) => `r${id}` }));
      const all = (index, more = "") => ids.map((id) => `${index} ${id} r${id} {"n":${id}${more}}`).sort();

      await read(from).saveToEs(to, es());
      expect(await cluster.placed(to)).toEqual(all(to));
      await read(from)
        .repartition(2)
        .mapValues((each) => ({ ...each, m: 1 }))
        .saveToEs(to, es());
      expect(await cluster.placed(to)).toEqual(all(to, ',"m":1'));
      await read(to)
        .map(([id]) => ({ id, m: 2 }))
        .map(({ id, m }) => [id, { m }])
        .saveToEs(to, es({ operation: "update" }));
      expect(await cluster.placed(to)).toEqual(all(to, ',"m":2'));
      for (const [index, rows] of [
        [to, read(to)],
        [to, read(from).keys()],
      ]) {
        const { written, notFound } = await rows.saveToEs(index, es({ operation: "delete" }));
        expect([written + notFound, await cluster.placed(index)]).toEqual([12, []]);
      }

      const values = read(from, { metadata: true }).values();
      expect((await values.saveToEs(from, es({ operation: "update" }))).written).toBe(12);
      const [, log] = await withLog(() =>
        read(from)
          .map(([, { n }]) => [11 - n, { n }])
          .saveToEs(to, es()),
      );
      expect(log).toContain(`Warning: 12 documents went to ${to} with no routing`);
      expect(await cluster.placed(to)).toContain(`${to} 11 - {"n":0}`);
      expect(
        await read(from)
          .keys()
          .saveToEs(from, es({ operation: "delete" })),
      ).toMatchObject({ written: 12, notFound: 0 });
    });

    test("a document behind an alias that has rolled over is changed where it is", async () => {
      const alias = `rolled-${cluster.name()}`;
      const [old, newer] = [`${alias}-000001`, `${alias}-000002`];
      await cluster.index(numbered(3), 1, {}, old);
      await cluster.text("PUT", `/${old}/_alias/${alias}`, { is_write_index: true });
      await cluster.text("POST", `/${alias}/_rollover`);
      // The newest index has no mapping yet.
      expect(await read(alias, { partitions: 3 }).count()).toBe(3);

      await read(alias)
        .mapValues(({ n }) => ({ n: n + 10 }))
        .saveToEs(alias, es());
      await read(alias, { metadata: true, query: "n:10" })
        .map(([id, each]) => [id, { ...each, n: 20 }])
        .saveToEs(alias, es({ operation: "upsert" }));
      expect((await read(alias, { query: "n:11" }).saveToEs(alias, es({ operation: "delete" }))).written).toBe(1);
      await sc()
        .parallelize([[2, { n: 99 }]])
        .saveToEs(alias, es());
      expect(await cluster.placed(alias)).toEqual([
        `${old} 0 - {"n":20}`,
        `${old} 2 - {"n":12}`,
        `${newer} 2 - {"n":99}`,
      ]);
      await expect(
        read(alias)
          .keys()
          .saveToEs(alias, es({ operation: "delete" })),
      ).rejects.toThrow('has 2 documents with the id "2"');
      expect((await read(alias, { query: "n:(12 OR 99)" }).saveToEs(alias, es({ operation: "delete" }))).written).toBe(
        2,
      );
    });

    test("JSON strings, and documents that are copied unchanged, keep their numbers as written", async () => {
      const sources = { a: '{"price":10.0,"n":[1e2,-0.0]}', b: '{"price":0.99,"fine":0.12345678901234567890}' };
      const [from, to] = [cluster.name(), await cluster.index()];
      const texts = (index) => Promise.all(["a", "b"].map((id) => cluster.text("GET", `/${index}/_source/${id}`)));
      await sc().parallelize(Object.entries(sources), 1).saveToEs(from, es());
      const sum = await cluster.json("POST", `/${from}/_search`, { aggs: { all: { sum: { field: "price" } } } });
      expect(sum.aggregations.all.value).toBeCloseTo(10.99);
      for (const rows of [
        read(from).filter(() => true),
        read(from, { metadata: true }),
        read(from).sortByKey().cache(),
      ]) {
        await rows.saveToEs(to, es());
        expect(await texts(to)).toEqual(Object.values(sources));
      }
      await read(from)
        .mapValues((each) => Object.assign(each, { price: 1.5 }))
        .saveToEs(to, es());
      expect((await texts(to))[0]).toContain('"price":1.5');
    });
  });
}
