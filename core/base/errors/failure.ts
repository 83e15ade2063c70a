import { types } from "node:util";
import { describe } from "./describe.ts";
import { type ErrorCode, isLambentError } from "./lambent-error.ts";
import type { CallSite, SourceLocation, SourceLocator } from "./source-locator.ts";

/** An error as plain data: what a worker reports, the journal keeps and the API returns. */
export interface Failure {
  name: string;
  message: string;
  /** Set when Lambent raised the error rather than the user's code. */
  code?: ErrorCode;
  /** The user's frames, innermost first. */
  frames: SourceLocation[];
  task?: { stage: string; partition: number; attempts: number };
  /** The stored block at fault, when the code is `corrupt`. */
  block?: string;
}

const LONGEST_MESSAGE = 16_384;
const MOST_FRAMES = 8;

/** What a failed action or job rejects with. The message is the cause, the user's line and the partition. */
export class JobError extends Error {
  override readonly name = "JobError";

  constructor(readonly failure: Failure) {
    super(renderFailure(failure));
  }
}

const culprits = new WeakMap<object, CallSite>();

/** Ties an error to the operator it concerns, unless something nearer the cause already has. */
export function blame<E>(error: E, site: CallSite): E {
  if (error instanceof Error && !culprits.has(error)) culprits.set(error, site);
  return error;
}

/** When no frame of the error is the user's, the operator that was blamed for it stands in, or else `site`. */
export function toFailure(error: unknown, locate: SourceLocator = () => [], site?: CallSite): Failure {
  const failure = describeThrown(error, locate);
  const culprit = failure.frames.length === 0 && (culprits.get(error as object) ?? site)?.location;
  return culprit ? { ...failure, frames: [culprit] } : failure;
}

/** A failure that Lambent declares, with no error behind it. */
export function ownFailure(code: ErrorCode, message: string): Failure {
  return { name: "LambentError", code, message, frames: [] };
}

function describeThrown(error: unknown, locate: SourceLocator): Failure {
  if (!types.isNativeError(error) && !(error instanceof Error)) {
    return { name: "Error", message: typeof error === "string" ? error : describe(error), frames: [] };
  }
  if (error.name === "JobError" && "failure" in error) return error.failure as Failure;
  const cause = error.cause instanceof Error ? `\nCaused by ${error.cause.name}: ${error.cause.message}` : "";
  return {
    name: String(error.name),
    message: `${error.message}${cause}`.slice(0, LONGEST_MESSAGE),
    frames: locate(error.stack ?? "").slice(0, MOST_FRAMES),
    ...(isLambentError(error) && { code: error.code, block: error.block }),
  };
}

export function renderFailure({ name, message, code, frames, task }: Failure): string {
  const lines = [code ? message : `${name}: ${message}`];
  for (const [depth, { file, line, column, name: caller, excerpt }] of frames.entries()) {
    const place = `${file}:${line}:${column}`;
    lines.push(`  at ${caller && !code ? `${caller} (${place})` : place}`);
    if (depth === 0 && excerpt) lines.push(`    ${line} | ${excerpt}`);
  }
  if (task) {
    const tries = task.attempts > 1 ? `, after ${task.attempts} attempts` : "";
    lines.push(`  in partition ${task.partition} of the stage "${task.stage}"${tries}`);
  }
  return lines.join("\n");
}
