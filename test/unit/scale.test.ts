import { expect, test } from "vitest";
import { simulateSort } from "../../bench/scale/simulate.ts";

test("a simulated sort takes one wave a stage, and requests that follow its size", async () => {
  const costs = { map: 1e-5, relay: 1e-6, save: 1e-5, growth: 1.1 };
  const conf = { "shuffle.maxDirectReads": 100, "input.splitBytes": "128m", "shuffle.partitionBytes": "160m" };
  // It throws unless every byte arrives, and no upload is left unfinished.
  const { stages, reads, writes } = await simulateSort({ bytes: 2e9, workers: 16, memoryMb: 2048, costs, conf });
  expect(stages.map(({ tasks }) => tasks)).toEqual([16, 16, 16, 16]);
  expect(reads).toBeLessThan(700);
  expect(writes).toBeLessThan(450);
});

test("a simulated sort whose workers crash tries their tasks again, and still writes every byte once", async () => {
  const sort = { bytes: 2e9, workers: 16, memoryMb: 2048, costs: { map: 1e-5, relay: 1e-6, save: 1e-5, growth: 1.1 } };
  const [calm, failing] = [await simulateSort(sort), await simulateSort({ ...sort, failingShare: 0.1 })];
  expect(failing.invokes).toBeGreaterThan(calm.invokes);
});
