import { type ChildProcess, fork } from "node:child_process";
import { join } from "node:path";
import { type Failure, JobError } from "../core/base/errors/failure.ts";
import { LambentError } from "../core/base/errors/lambent-error.ts";
import type { Inspection, InspectRequest } from "../core/engine/job/inspect.ts";
import { DIST } from "./installation.ts";

export type InspectorQuestion = InspectRequest & { bytes: Uint8Array };
export type InspectorAnswer = { inspection: Inspection } | { failure: Failure };

const PATIENCE_MS = 30_000;
const IDLE_MS = 10_000;

/** Loads job files in another process, one at a time, where their top level cannot harm the caller. */
export class Inspector {
  private child?: ChildProcess;
  private queue: Promise<unknown> = Promise.resolve();
  private idle?: NodeJS.Timeout;

  /** Unless it `staysWarm`, its process ends when it has been idle for a while. */
  constructor(private readonly options: { staysWarm?: boolean } = {}) {}

  ask(question: InspectorQuestion): Promise<Inspection> {
    const answer = this.queue.then(() => this.exchange(question));
    this.queue = answer.catch(() => {});
    return answer;
  }

  close(): void {
    clearTimeout(this.idle);
    this.child?.kill("SIGKILL");
    this.child = undefined;
  }

  private async exchange(question: InspectorQuestion): Promise<Inspection> {
    clearTimeout(this.idle);
    if (!this.child?.connected) {
      this.child = fork(join(DIST, "inspector.js"), {
        execArgv: [],
        serialization: "advanced",
        stdio: ["ignore", "ignore", "ignore", "ipc"],
      });
    }
    const { child } = this;
    let timer: NodeJS.Timeout | undefined;
    try {
      return await new Promise((resolve, reject) => {
        const giveUp = (what: string): void => {
          this.close();
          reject(new LambentError("invalid", `Loading the job file ${what}. Move that work into run.`));
        };
        timer = setTimeout(giveUp, PATIENCE_MS, `took more than ${PATIENCE_MS / 1000} s`);
        child.on("exit", () => giveUp("ended the process")).on("error", reject);
        child.on("message", (answer: InspectorAnswer) =>
          "failure" in answer ? reject(new JobError(answer.failure)) : resolve(answer.inspection),
        );
        child.send(question, () => {});
      });
    } finally {
      clearTimeout(timer);
      for (const event of ["exit", "error", "message"]) child.removeAllListeners(event);
      if (!this.options.staysWarm) this.idle = setTimeout(() => this.close(), IDLE_MS).unref();
    }
  }
}
