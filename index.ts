export { z } from "zod";
export * from "./core/api.ts";
export { type RunOptions, runJob } from "./local/run-job.ts";
