import type { SourceLocator } from "../../base/errors/source-locator.ts";
import type { Store } from "../../base/ports/store.ts";
import type { Session } from "../lineage/session.ts";
import type { ModuleScope } from "./bundle.ts";
import type { ScriptIndex } from "./script-index.ts";
import type { JobSpec } from "./spec.ts";

/** The code that a driver runs. The coordinator and the workers each load it, and workers replay it. */
export interface Program {
  /** Runs the code from its top level to its result. Each call starts afresh, so no replay sees what another did. */
  main(session: Session, scope: ModuleScope, spec: JobSpec): Promise<unknown>;
  readonly locate: SourceLocator;
  readonly scripts: readonly ScriptIndex[];
  /** Set if an action may always follow, so that a timer which the driver leaves running counts as I/O of its own. */
  readonly timersAreIo?: boolean;
}

/** `bundle` is the one that the job's spec names. */
export type ProgramLoader = (store: Store, bundle: string) => Promise<Program>;
