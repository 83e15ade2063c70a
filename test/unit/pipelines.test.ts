// To replay one seed: PIPELINE_SEED=17 npx vitest run test/unit/pipelines.test.ts. PIPELINES=5000 tries more of them.
import { createTestContext } from "lambent/testing";
import { afterEach, expect, test, vi } from "vitest";
import { Scratch } from "../../core/base/workspace/scratch.ts";
import { JoinNode } from "../../core/engine/lineage/join-node.ts";
import { KeyedNode } from "../../core/engine/lineage/keyed-node.ts";
import { Stage } from "../../core/engine/lineage/stage.ts";
import { ENDINGS } from "../oracle/endings.ts";
import { confFor, runPipeline } from "../oracle/pipeline.ts";
import { STEPS } from "../oracle/steps.ts";

const { PIPELINE_SEED, PIPELINES = 200 } = process.env;
const seeds = PIPELINE_SEED ? [Number(PIPELINE_SEED)] : Array.from({ length: Number(PIPELINES) }, (_, seed) => seed);

/** In how many pipelines each operator, and each way of running, came up. */
const reached = new Map<string, number>();

function watchPaths() {
  const spills = vi.spyOn(Scratch.prototype, "append");
  const broadcasts = vi.spyOn(JoinNode.prototype, "tryBroadcast");
  const splits = vi.spyOn(JoinNode.prototype, "trySplitting");
  const exchanges = vi.spyOn(KeyedNode.prototype, "exchange");
  const stages = vi.spyOn(Stage.prototype, "label", "get");
  return () => ({
    spill: spills.mock.calls.length > 0,
    broadcast: broadcasts.mock.settledResults.some(({ value }) => value),
    skew: splits.mock.results.some(({ value }) => value),
    merge: exchanges.mock.settledResults.some(({ value }) => value.placement.count < value.placement.buckets),
    relay: stages.mock.contexts.some(({ options }) => options.role === "relay"),
  });
}

// Cleared too, or the spies would keep every context alive.
afterEach(() => vi.clearAllMocks().restoreAllMocks());

test.each(seeds)("pipeline %i gives what plain arrays give", async (seed) => {
  const paths = watchPaths();
  const faults = new Set();
  const { used, actual, expected } = await runPipeline(createTestContext({ conf: confFor(seed) }), seed, (id) => {
    if (faults.has(id)) return;
    faults.add(id);
    throw new Error("A planned fault.");
  });
  expect(actual, used.join(" → ")).toEqual(expected);
  const taken = Object.entries({ ...paths(), retry: faults.size > 0 }).flatMap(([path, was]) => (was ? path : []));
  for (const name of new Set([...used, ...taken])) reached.set(name, (reached.get(name) ?? 0) + 1);
});

test.runIf(!PIPELINE_SEED)("together they reach every operator and every way of running", () => {
  const endings = Object.keys(ENDINGS).map((name) => `${name}()`);
  const wanted = [...Object.keys(STEPS), ...endings, "spill", "broadcast", "skew", "merge", "relay", "retry"];
  expect(wanted.filter((name) => (reached.get(name) ?? 0) < 3)).toEqual([]);
});
