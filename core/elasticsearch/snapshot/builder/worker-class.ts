import type { WorkerClass } from "../../../base/ports/worker-class.ts";

/** The workers that run search nodes. On Lambda they are a function of their own. */
export const BUILDER: WorkerClass = {
  name: "builder",
  remedies: {
    memory: "Deploy with more in builder.memory.",
    timeout: "Use more shards, or more builder.memory, which brings more cores.",
  },
};
