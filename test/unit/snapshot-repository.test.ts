import { expect, test } from "vitest";
import { MemoryStore } from "../../core/base/ports/memory-store.ts";
import { Files } from "../../core/base/ports/paths.ts";
import { Repository } from "../../core/elasticsearch/snapshot/repository.ts";

const FOLDER = { bucket: "b", key: "repo" };
const open = (store, index, snapshot = index) =>
  new Repository(store, FOLDER, new Files({ mount: () => store }, undefined), { index, snapshot });

/** Stages a build, and gives the function that publishes it. Each file holds its own name. */
async function staged(store, index, uuid = index) {
  const names = [`indices/${uuid}/0/__data`, `indices/${uuid}/0/index-g`, `snap-${uuid}.dat`];
  const files = names.map((name, i) => ({ from: `repo/_temporary/${uuid}/${i}`, name, size: name.length }));
  for (const { from, name } of files) await store.put(from, Buffer.from(name));
  const catalogue = {
    uuid,
    snapshots: [{ name: index, uuid, version: "8.11.0", index_metadata_lookup: { [uuid]: uuid } }],
    indices: { [index]: { id: uuid } },
    index_metadata_identifiers: { [uuid]: uuid },
  };
  return (through = store) => open(through, index).publish(catalogue, files, "elasticsearch");
}

const textOf = async (store, name) => Buffer.from(await store.get(`repo/${name}`)).toString();

/** The newest catalogue, having checked that every one of them names only what is there. */
async function newest(store) {
  const count = (await store.children("repo/")).filter((name) => /^index-\d+$/.test(name)).length;
  const all = await Promise.all(
    Array.from({ length: count }, async (_, n) => JSON.parse(await textOf(store, `index-${n}`))),
  );
  for (const { uuid } of all.flatMap(({ snapshots }) => snapshots)) {
    for (const name of [`indices/${uuid}/0/__data`, `indices/${uuid}/0/index-g`, `snap-${uuid}.dat`]) {
      expect(await textOf(store, name)).toBe(name);
    }
  }
  return { ...all.at(-1), generation: count - 1 };
}

const pointer = async (store) => Number(Buffer.from(await store.get("repo/index.latest")).readBigInt64BE());

test("whichever request a coordinator dies at, catalogues stay whole, and its successor finishes", async () => {
  let deaths = 0;
  for (let finished = false; !finished; deaths++) {
    const store = new MemoryStore();
    await (await staged(store, "first"))();
    const publish = await staged(store, "second");
    let calls = 0;
    const dying = new Proxy(store, {
      get:
        (_, method) =>
        (...args) =>
          calls++ < deaths ? store[method](...args) : Promise.reject(new Error("dead")),
    });
    finished = await publish(dying).then(
      () => true,
      () => false,
    );
    expect((await newest(store)).snapshots[0].name).toBe("first");
    await publish();
    expect(await newest(store)).toMatchObject({
      uuid: "first",
      generation: 1,
      snapshots: [{ name: "first" }, { name: "second" }],
    });
    expect(await pointer(store)).toBe(1);
  }
  expect(deaths).toBeGreaterThan(12);
});

test("racing builds all get in, but for one of two with the same name, which leaves nothing", async () => {
  const store = new MemoryStore();
  const builds = await Promise.all(
    [["a"], ["b"], ["c"], ["c", "rival"], ["d"]].map(([index, uuid]) => staged(store, index, uuid)),
  );
  const endings = await Promise.allSettled(builds.map((publish) => publish()));
  expect(endings.flatMap(({ reason }) => reason?.message ?? [])).toEqual([
    expect.stringContaining("already holds an index named c"),
  ]);
  const { indices, index_metadata_identifiers, generation } = await newest(store);
  expect(Object.keys(indices).sort()).toEqual(["a", "b", "c", "d"]);
  expect(await store.children("repo/indices/")).toEqual(Object.keys(index_metadata_identifiers).sort());
  expect([generation, await pointer(store)]).toEqual([3, 3]);
});

test("a file that has gone from staging stops the catalogue", async () => {
  const store = new MemoryStore();
  const publish = await staged(store, "a");
  await store.delete("repo/_temporary/a/0");
  await expect(publish()).rejects.toThrow("lost indices/a/0/__data");
  expect(await store.children("repo/")).toBeUndefined();
});

test("what cannot take the snapshot is refused", async () => {
  const store = new MemoryStore();
  await store.put("repo/holiday.jpg", Buffer.from("x"));
  await expect(open(store, "a").check()).rejects.toThrow("s3://b/repo holds other files, such as holiday.jpg");
  await (await staged(store, "a"))();
  await open(store, "b").check("elasticsearch");
  await expect(open(store, "a", "other").check()).rejects.toThrow("already holds an index named a");
  await expect(open(store, "b", "a").check()).rejects.toThrow("already holds a snapshot named a");
  await expect(open(store, "b").check("opensearch")).rejects.toThrow("the two do not mix");
  await store.put("repo/index-1", Buffer.from('{"snapshots":[{"name":"old","uuid":"u"}],"indices":{"x":{"id":"i"}}}'));
  await expect(open(store, "b").check()).rejects.toThrow("before Elasticsearch 7.9");
  await store.put("repo/index-10", Buffer.from("{"));
  await expect(open(store, "b").check()).rejects.toThrow("index-10 is not the catalogue");
});
