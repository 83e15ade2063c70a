/* The program in which job files are loaded to see what they declare. */

import { createRequire } from "node:module";
import { join } from "node:path";
import { toFailure } from "../../core/base/errors/failure.ts";
import { MemoryStore } from "../../core/base/ports/memory-store.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { loadEngine } from "../engine-loader.ts";
import type { InspectorAnswer, InspectorQuestion } from "../inspector.ts";
import { ENGINE_FILE } from "../installation.ts";

const engine = loadEngine(ENGINE_FILE);
const load = createRequire(join(process.cwd(), "job.js"));
const send = (answer: InspectorAnswer): void => void process.send?.(answer);

process.on("message", async ({ bytes, ...request }: InspectorQuestion) => {
  const store = new MemoryStore();
  await store.put(keys.bundle(request.bundle), bytes);
  try {
    send({ inspection: await engine.inspect(request, { store, require: load }) });
  } catch (error) {
    send({ failure: toFailure(error) });
  }
});
process.on("disconnect", () => process.exit());
