import fc from "fast-check";
import { expect, test } from "vitest";
import { MemoryStore } from "../../core/base/ports/memory-store.ts";
import { Files } from "../../core/base/ports/paths.ts";
import { listPatterns } from "../../core/files/listing.ts";
import { S3Store } from "../../functions/aws/s3-store.ts";
import { bundleJob } from "../../local/bundler.ts";
import { FakeS3 } from "../simulation/fake-s3.ts";
import { World } from "../simulation/world.ts";
import { seeded } from "../support/arbitraries.ts";
import { jobFile } from "../support/temporary.ts";

function bucketOf(keys: string[], pageSize = 1000) {
  const s3 = new FakeS3({ after: (_, fn) => queueMicrotask(fn) }, { strikes: () => false, between: () => 0 });
  s3.pageSize = pageSize;
  for (const key of keys) s3.objects.set(key, Buffer.alloc(key.endsWith("empty") ? 0 : 1));
  return { s3, store: new S3Store(s3, "b") };
}

async function list(store, pattern) {
  const lister = {
    files: new Files({ mount: () => store }, undefined),
    pageOf: (_, __, request) => store.page(request),
  };
  const [listing] = await listPatterns(lister, [`s3://b/${pattern}`]).catch((error) => [{ error: error.message }]);
  return listing.error ?? { keys: listing.files.map(({ key }) => key), marks: [...listing.marks].sort() };
}

const days = Array.from({ length: 6000 }, (_, n) => `logs/dt=2026-${String(n).padStart(4, "0")}/a.txt`);

test.each([
  ["logs/dt=2026-000*/*.txt", 10, { names: 20, requests: 15 }],
  ["logs/dt=2026-0007/a*", 1, { names: 1, requests: 5 }],
  ["logs/*/*.txt", 6000, { names: 45_000, requests: 45 }],
  ["logs", 6000, { names: 45_000, requests: 45 }],
])("%s finds its %i files with few names and requests", async (pattern, count, most) => {
  const { s3, store } = bucketOf(days);
  expect((await list(store, pattern)).keys).toHaveLength(count);
  expect(s3.listed.names).toBeLessThanOrEqual(most.names);
  expect(s3.listed.requests).toBeLessThanOrEqual(most.requests);
});

test.each([
  ["g/d[!1]/*", ["g/d2/a"]],
  ["g/report (1)*", ["g/report (1).txt"]],
  ["g/*(*).txt", ["g/report (1).txt"]],
  ["g/*.@(csv|tsv)", ["g/x.csv"]],
  ["g/*/", ["g/d1/a", "g/d2/a"]],
  ["m/empty", ["m/empty/a"]],
  ["m/full", ["m/full"]],
  ["m/full/", ["m/full/a"]],
])("%s is %j", async (pattern, keys) => {
  const { store } = bucketOf([
    "g/d1/a",
    "g/d2/a",
    "g/report (1).txt",
    "g/report 1.txt",
    "g/x.csv",
    "m/empty",
    "m/empty/a",
    "m/full",
    "m/full/a",
  ]);
  expect((await list(store, pattern)).keys).toEqual(keys);
});

test("any glob finds the files and the marks that a walk through every key finds", async () => {
  const name = fc.constantFrom("a", "a.b", "a!", "ab", "b", "k=1", "k=2", "_x", "_delta_log", ".hoodie", "é");
  const level = fc.constantFrom(
    "*",
    "a*",
    "a",
    "a!*",
    "k=*",
    "k=1",
    "{a,b}",
    "[ab]*",
    "**",
    "_*",
    "a?",
    "!(a)",
    "a@(b|.b)",
    "a+(b)",
  );
  const check = async (paths, levels, wide, pageSize) => {
    const many = Array.from({ length: wide ? 150 : 0 }, (_, n) => `t/${n % 7 === 0 ? "b" : "a"}${n}/ab`);
    const keys = [...new Set([...paths.map((path) => `t/${path.join("/")}`), ...many])];
    const plain = new MemoryStore();
    for (const key of keys) await plain.put(key, new Uint8Array(1));
    const pattern = ["t", ...levels].join("/");
    expect(await list(bucketOf(keys, pageSize).store, pattern)).toEqual(await list(plain, pattern));
  };
  const paths = fc.array(fc.array(name, { minLength: 1, maxLength: 4 }), { maxLength: 25, size: "max" });
  await fc.assert(
    fc.asyncProperty(paths, fc.array(level, { maxLength: 3 }), fc.boolean(), fc.constantFrom(2, 1000), check),
    seeded(400),
  );
});

test("a listing that outlasts many coordinators is finished", async () => {
  const files = Object.fromEntries(Array.from({ length: 600 }, (_, n) => [`in/${n}`, ""]));
  const world = new World({
    bundle: await bundleJob(jobFile('return sc.binaryFiles("s3://bucket/in").getNumPartitions();')),
    files,
    coordinatorMs: 2000,
  });
  const list = world.s3.ListObjectsV2.bind(world.s3);
  world.s3.ListObjectsV2 = (input) => {
    world.s3.pageSize = input.Prefix.startsWith("in") ? 1 : 1000;
    return list(input);
  };
  expect(await world.run()).toMatchObject({ state: "succeeded" });
  expect(world.coordinators.length).toBeGreaterThan(5);
});
