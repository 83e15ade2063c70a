/* `npm run simulate -- [COUNT] [FIRST]`: runs the fault simulation's job under many seeds, on all cores. */

import { fork } from "node:child_process";
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { isDeepStrictEqual } from "node:util";
import { mapParallel } from "../../core/base/streams/parallel.ts";
import { bundleJob } from "../../local/bundler.ts";
import { World } from "./world.ts";

/** A process keeps something of each world, so it runs only this many. */
const BATCH = 500;
const [count = 100_000, first = 1] = process.argv.slice(2).map(Number);

if (process.send) {
  const scenario = {
    bundle: await bundleJob("test/simulation/job.ts"),
    files: { "in/1.txt": "a b a\nc a", "in/2.txt": "b a d\ne" },
  };
  const expected = await new World(scenario).run();
  for (let seed = first; seed < first + count; seed++) {
    const world = new World({ ...scenario, seed });
    const outcome = await world.run();
    if (isDeepStrictEqual(outcome, expected)) continue;
    process.send(
      `SEED=${seed}: ${outcome.failure ?? JSON.stringify(outcome)}; with ${[...world.dice.struck.keys()].join(", ")}`,
    );
  }
  process.disconnect();
} else {
  let [done, failed] = [0, 0];
  const starts = Array.from({ length: Math.ceil(count / BATCH) }, (_, i) => i * BATCH);
  await mapParallel(starts, availableParallelism(), async (start) => {
    const size = Math.min(BATCH, count - start);
    const child = fork(fileURLToPath(import.meta.url), [String(size), String(first + start)]);
    child.on("message", (line) => console.log(line, `(${++failed})`));
    const [code] = await once(child, "exit");
    if (code !== 0) throw new Error(`The seeds from ${first + start} ended with ${code}.`);
    done += size;
    console.error(`${done} of ${count} seeds`);
  });
  console.log(`${count - failed} passed, ${failed} failed`);
  process.exitCode = failed > 0 ? 1 : 0;
}
