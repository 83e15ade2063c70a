import { existsSync, writeFileSync } from "node:fs";
import { defineJob, z } from "lambent";
import { runPipeline } from "./pipeline.ts";

/** A pipeline on workers that throw or exit. A file in `markers` says that a fault has happened. */
export default defineJob({
  params: z.object({ seed: z.number(), markers: z.string() }),

  run: (sc, { seed, markers }) =>
    runPipeline(sc, seed, (id) => {
      const exits = id % 2 === 0;
      const marker = `${markers}/${exits ? "exit" : "throw"}-${id}`;
      if (existsSync(marker)) return;
      writeFileSync(marker, "");
      if (exits) process.exit(3);
      throw new Error("A planned fault.");
    }),
});
