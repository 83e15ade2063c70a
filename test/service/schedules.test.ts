import { expect, test } from "vitest";
import { Timetable } from "../../cli/dev/timetable.ts";
import { readJob } from "../../core/engine/job/records.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import type { PublishedJob } from "../../core/service/catalogue.ts";
import { fire } from "../../core/service/schedules/fire.ts";
import { checkSchedules, expressionOf } from "../../core/service/schedules/schedule.ts";
import { memoryService } from "../support/memory-service.ts";

const MINUTE = 60_000;

test.each([
  [{ cron: "30 3 * * *" }, "cron(30 3 * * ? *)"],
  [{ cron: "*/15 9-17 * * 1-5" }, "cron(0,15,30,45 9-17 ? * MON-FRI *)"],
  [{ cron: "0 0 * * 0" }, "cron(0 0 ? * SUN *)"],
  [{ cron: "0 0 * * 5-7" }, "cron(0 0 ? * SUN,FRI-SAT *)"],
  [{ cron: "0 12 1,15 jan-mar *" }, "cron(0 12 1,15 1-3 ? *)"],
  [{ cron: "0 0 */10 * *" }, "cron(0 0 1,11,21,31 * ? *)"],
  [{ rate: "1 minutes" }, "rate(1 minute)"],
  [{ rate: "6 hour" }, "rate(6 hours)"],
])("%j is %s to EventBridge", (it, expression) => {
  expect(expressionOf(checkSchedules({ it }).it)).toBe(expression);
});

test.each([
  [{ it: { cron: "0 3 * * ? *" } }, "five fields"],
  [{ it: { cron: "0 3 1 * MON" } }, "two schedules"],
  [{ it: { cron: "61 3 * * *" } }, "schedules.it.cron is not valid"],
  [{ it: { cron: "0 0 30 2 *" } }, "never comes"],
  [{ it: { cron: "0 3 * * *", timezone: "Mars/Olympus" } }, "IANA"],
  [{ it: { rate: "30 seconds" } }, "whole minutes"],
  [{ it: { rate: "1 day", cron: "0 3 * * *" } }, "either cron or rate"],
  [{ it: { rate: "1 day", overlaps: "skip" } }, "overlaps"],
  [{ it: { rate: "1 day", params: { from: new Date() } } }, "params.from"],
  [{ "a/b": { rate: "1 day" } }, "a name is"],
  [[{ rate: "1 day" }], "by name"],
])("%j is refused", (schedules, reason) => {
  expect(() => checkSchedules(schedules)).toThrow(reason);
});

async function firing(overlap: string) {
  const world = await memoryService({ often: { rate: "1 minute", overlap, params: { top: 3 }, workers: 5 } });
  return { ...world, at: (minute: number) => fire(world.service, "count", "often", world.time.now + minute * MINUTE) };
}

test.each(["skip", "allow", "replace"])("with overlap %s, a repeated delivery starts one job", async (overlap) => {
  const { at, launched, store, end } = await firing(overlap);
  await Promise.all([at(0), at(0)]);
  await end(launched[0]);
  expect(await at(0)).toEqual({ jobId: launched[0] });
  expect(launched).toHaveLength(1);
  expect((await readJob(store, launched[0]))?.spec).toMatchObject({
    schedule: "often",
    params: { top: 3 },
    settings: { workers: 5 },
  });
});

test("skip starts nothing while the last job runs, nor for that time later", async () => {
  const { at, launched, end } = await firing("skip");
  await at(0);
  expect(await at(1)).toEqual({ skipped: `job ${launched[0]} has not ended` });
  await end(launched[0], "failed");
  expect(await at(1)).toHaveProperty("skipped");
  expect(await at(2)).toEqual({ jobId: launched[1] });
});

test("allow starts one beside it, and replace cancels it, unless the delivery is the older", async () => {
  for (const [overlap, cancelled] of [
    ["allow", [false, false, false]],
    ["replace", [true, false]],
  ] as const) {
    const { at, launched, store } = await firing(overlap);
    for (const minute of [0, 2, 1]) await at(minute);
    expect(await Promise.all(launched.map(async (id) => Boolean(await store.stat(keys.cancel(id)))))).toEqual(
      cancelled,
    );
  }
});

test("a schedule that the job no longer declares starts nothing", async () => {
  const { service } = await memoryService();
  expect(await fire(service, "count", "constructor", 0)).toHaveProperty("skipped");
});

test("the dev server's timetable keeps to time zones, and does not make up for a sleep", () => {
  const schedules = checkSchedules({
    oslo: { cron: "0 3 * * *", timezone: "Europe/Oslo" },
    hourly: { rate: "1 hour" },
  });
  const timetable = new Timetable();
  const due = (time: string) =>
    timetable
      .due([{ name: "count", schedules } as PublishedJob], Date.parse(time))
      .map(({ schedule, time }) => `${schedule} ${new Date(time).toISOString().slice(5, 16)}`);
  expect(due("2030-07-01T00:30Z")).toEqual(["hourly 07-01T00:30"]);
  expect(due("2030-07-01T00:59Z")).toEqual([]);
  expect(due("2030-07-01T01:31Z")).toEqual(["oslo 07-01T01:00", "hourly 07-01T01:30"]);
  expect(due("2030-12-01T01:10Z")).toEqual(["oslo 07-02T01:00", "hourly 07-01T02:30"]);
  expect(due("2030-12-01T02:00Z")).toEqual(["oslo 12-01T02:00"]);
});
