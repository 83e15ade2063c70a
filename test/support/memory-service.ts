import { systemClock } from "../../core/base/ports/clock.ts";
import { MemoryStore } from "../../core/base/ports/memory-store.ts";
import { type JobEnd, toBytes } from "../../core/engine/job/records.ts";
import { JOB_FORMAT } from "../../core/engine/job/spec.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { createApp } from "../../core/service/api/app.ts";
import { publish, storedCatalogue } from "../../core/service/catalogue.ts";
import { checkSchedules } from "../../core/service/schedules/schedule.ts";
import type { Service } from "../../core/service/service.ts";

/** The service with one published job, `count`, a clock that the test moves, and coordinators that never come. */
export async function memoryService(schedules: object = {}) {
  const store = new MemoryStore();
  const launched: string[] = [];
  const time = { now: Date.UTC(2030, 0, 1) };
  const service: Service = {
    store,
    clock: { ...systemClock, now: () => time.now },
    version: "1.2.3",
    capacity: { workers: 8, maxWorkers: 800, memoryMb: 2048, sizesMb: [512, 2048], coordinatorMb: 1024 },
    catalogue: storedCatalogue(store),
    maxResponseBytes: 10,
    launch: async (id) => void launched.push(id),
    checkParams: async () => undefined,
  };
  await publish(store, {
    version: JOB_FORMAT,
    name: "count",
    bundle: "b",
    engine: "e",
    schedules: checkSchedules(schedules),
  });
  const app = createApp(service);
  const call = async (path: string, init?: RequestInit) => {
    const response = await app.request(path, init);
    return { status: response.status, body: await response.json() };
  };
  const post = (body: object | string, headers = {}) =>
    call("/jobs", { method: "POST", headers, body: typeof body === "string" ? body : JSON.stringify(body) });
  const end = (id: string, state: JobEnd["state"] = "succeeded") =>
    store.put(keys.end(id), toBytes({ version: JOB_FORMAT, state, endedAt: time.now, epoch: 1, leftovers: [] }));
  return { service, store, launched, time, app, call, post, end };
}
