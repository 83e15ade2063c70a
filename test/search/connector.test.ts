import { afterAll, beforeAll, beforeEach, describe } from "vitest";
import { cannotRun, startTestNode, TARGETS } from "../support/search-node.ts";
import { Cluster } from "./connector/cluster.ts";
import { copies } from "./connector/copies.ts";
import { counts } from "./connector/counts.ts";
import { examples } from "./connector/examples.ts";
import { faults } from "./connector/faults.ts";
import { graphs } from "./connector/graphs.ts";
import { reading } from "./connector/reading.ts";
import { signing } from "./connector/signing.ts";
import { wholeJobs } from "./connector/whole-jobs.ts";
import { writing } from "./connector/writing.ts";

// One file, so that each target's node is started once.
describe.each(TARGETS)("%s", (target) => {
  const reason = cannotRun(target);
  const cluster = new Cluster(target);
  beforeAll(async () => {
    if (!reason) cluster.node = await startTestNode(target);
  });
  afterAll(() => cluster.node?.stop());
  beforeEach((context) => void (reason && context.skip(reason)));

  for (const suite of [reading, writing, counts, copies, faults, graphs]) suite(cluster);
  if (target === TARGETS[0]) wholeJobs(cluster);
  if (target === TARGETS[1]) examples(cluster);
  if (target === TARGETS[3]) signing(cluster);
});
