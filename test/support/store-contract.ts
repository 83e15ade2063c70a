import { describe, expect, test } from "vitest";
import type { Store } from "../../core/base/ports/store.ts";

const bytes = (text: string) => new TextEncoder().encode(text);
const text = (content?: Uint8Array) => content && new TextDecoder().decode(content);

async function keysIn(store: Store, folder: string, skip?) {
  const keys: string[] = [];
  for await (const { key } of store.list(folder, skip)) keys.push(key);
  return keys;
}

/** What the engine relies on in any store. `makeStore` gives an empty one for each test. */
export function storeContract(name: string, makeStore: () => Store | Promise<Store>) {
  const holding = async (...keys: string[]) => {
    const store = await makeStore();
    for (const key of keys) await store.put(key, bytes(key));
    return store;
  };

  describe(name, () => {
    test("gives back what was put, and nothing for what was not", async () => {
      const store = await holding("a/b c+é%20.txt");
      await store.put("empty", new Uint8Array(0));
      expect(text(await store.get("a/b c+é%20.txt"))).toBe("a/b c+é%20.txt");
      expect(await store.get("empty")).toHaveLength(0);
      for (const key of ["missing", "a", "empty/below"]) {
        expect([await store.get(key), await store.stat(key), await store.read(key, 0, 1)]).toEqual([
          undefined,
          undefined,
          undefined,
        ]);
      }
    });

    test("reads ranges, which stop at the end of the object", async () => {
      const store = await holding("0123456789");
      expect(text(await store.read("0123456789", 2, 5))).toBe("234");
      expect(text(await store.read("0123456789", 8, 20))).toBe("89");
    });

    test("a read with an old etag finds nothing", async () => {
      const store = await holding("file");
      const before = await store.stat("file");
      expect(before).toMatchObject({ key: "file", size: 4 });
      expect(text(await store.read("file", 0, 2, before.etag))).toBe("fi");
      await store.put("file", bytes("other"));
      expect(await store.read("file", 0, 2, before.etag)).toBeUndefined();
    });

    test("stores a long body that comes in chunks", async () => {
      const store = await makeStore();
      const chunks = Array.from({ length: 21 }, (_, i) => new Uint8Array(1_000_003).fill(i));
      await store.put(
        "long",
        (async function* () {
          yield* chunks;
        })(),
      );
      await store.put("none", []);
      expect(Buffer.concat(chunks).equals(await store.get("long"))).toBe(true);
      expect((await store.stat("none")).size).toBe(0);
    });

    test("a body that fails leaves the old object, and its error comes through", async () => {
      const store = await holding("folder/kept");
      const error = new Error("the producer failed");
      function* failing() {
        yield new Uint8Array(20 << 20);
        throw error;
      }
      await expect(store.put("folder/kept", failing())).rejects.toBe(error);
      expect(text(await store.get("folder/kept"))).toBe("folder/kept");
      expect(await keysIn(store, "folder/")).toEqual(["folder/kept"]);
    });

    test("of racing creates exactly one wins", async () => {
      const store = await makeStore();
      const won = await Promise.all(
        Array.from({ length: 16 }, (_, i) => store.create("locks/one", bytes(`racer ${i}`))),
      );
      expect(won.filter(Boolean)).toHaveLength(1);
      expect(text(await store.get("locks/one"))).toBe(`racer ${won.indexOf(true)}`);
    });

    test("lists a folder at every depth in key order, less what is skipped", async () => {
      const store = await holding("d/b", "d/a/z", "d/a-1", "d/_x/y", "d/a/_y", "d2/c");
      expect(await keysIn(store, "d/")).toEqual(["d/_x/y", "d/a-1", "d/a/_y", "d/a/z", "d/b"]);
      expect(await keysIn(store, "d/", (name, depth) => depth === 0 && name.startsWith("_"))).toEqual([
        "d/a-1",
        "d/a/_y",
        "d/a/z",
        "d/b",
      ]);
      expect(await keysIn(store, "nowhere/")).toEqual([]);
      expect((await store.children("d/")).toSorted()).toEqual(["_x", "a", "a-1", "b"]);
      expect(await store.children("nowhere/")).toBeUndefined();
    });

    test("moves an object over another, once", async () => {
      const store = await holding("from é+", "to/old");
      expect([await store.move("from é+", "to/old"), await store.move("from é+", "to/old")]).toEqual([true, false]);
      expect([await store.get("from é+"), text(await store.get("to/old"))]).toEqual([undefined, "from é+"]);
    });

    test("deletes objects and folders, whether or not they are there", async () => {
      const store = await holding("all/d/a", "all/d/e/b", "all/d2/c", "all/f");
      for (const _ of ["first", "again"]) await Promise.all([store.deleteFolder("all/d/"), store.delete("all/f")]);
      expect(await keysIn(store, "all/")).toEqual(["all/d2/c"]);
    });
  });
}
