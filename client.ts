/* The entry point of "lambent/client": for a function or a script that starts a deployment's jobs. */

export { type JobHandle, LambentClient, type SubmitOptions } from "./cli/client/job-client.ts";
export { JobError } from "./core/base/errors/failure.ts";
