import { expect, test } from "vitest";
import { Lease } from "../../core/engine/coordinator/lease.ts";
import { toBytes } from "../../core/engine/job/records.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { sweep } from "../../core/service/sweep.ts";
import { memoryService } from "../support/memory-service.ts";

test("the sweeper starts a coordinator for just the jobs that lack one", async () => {
  const { service, post, time, end } = await memoryService();
  const submit = async (): Promise<string> => (await post({ job: "count" })).body.id;
  const [dropped, died, alive, handedOver, untidy] = [
    await submit(),
    await submit(),
    await submit(),
    await submit(),
    await submit(),
  ];
  const [, lease, released] = await Promise.all([died, alive, handedOver].map((id) => Lease.acquire(service, id)));
  await end(untidy);
  expect(await sweep(service)).toEqual([]);

  await released?.release();
  expect(await sweep(service)).toEqual([handedOver]);
  time.now += 61_000;
  await Promise.all([lease?.renewIfDue(), submit()]);
  expect((await sweep(service)).sort()).toEqual([dropped, died, handedOver, untidy].sort());
});

test("a marker whose job was never written is removed in time", async () => {
  const { service, store, time, launched } = await memoryService();
  await store.put(`${keys.active}lone`, toBytes({ createdAt: time.now }));
  await sweep(service);
  expect(await store.children(keys.active)).toEqual(["lone"]);
  time.now += 16 * 60_000;
  await sweep(service);
  expect([await store.children(keys.active), launched]).toEqual([undefined, []]);
});

test("a damaged record does not keep other jobs from being revived", async () => {
  const { service, store, post, time, launched } = await memoryService();
  await store.put(`${keys.active}0`, Buffer.from("{"));
  const { id } = (await post({ job: "count" })).body;
  time.now += 61_000;
  await expect(sweep(service)).rejects.toThrow("1 jobs could not be swept");
  expect(launched).toEqual([id, id]);
});
