import type { Program, ProgramLoader } from "../job/program.ts";
import type { Call } from "../lineage/session.ts";
import type { Driver } from "../replay/driver.ts";
import type { CallResult } from "../replay/history.ts";
import type { JobEnv } from "./job-env.ts";
import type { StatusReporter } from "./status-reporter.ts";

/** How one kind of driver is loaded and led. A job file is one kind, and a shell session is another. */
export interface DriverKind {
  load: ProgramLoader;
  /** `stepDown` has the coordinator hand the job over to a successor. */
  supervise?(env: JobEnv, reporter: StatusReporter, stepDown: () => void): Supervisor;
}

/** Stands between a coordinator and its driver. It also takes over the errors that the driver lets escape. */
export interface Supervisor {
  /** What the coordinator runs, in place of the program that `load` gives. */
  readonly program: Program;
  /** The call to run in place of this one. */
  intercept(call: Call): Call;
  /** Called after each live turn, before the turn is recorded. `result` is what began it. */
  review(driver: Driver, result: CallResult | undefined): Promise<void>;
  close(): Promise<void>;
}
