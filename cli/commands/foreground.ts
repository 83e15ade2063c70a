import type { CoordinateOptions, Ending } from "../../core/engine/coordinator/coordinate.ts";
import { detailOf } from "../../core/service/api/views.ts";
import { expectSuccess } from "../../local/run-job.ts";
import { ProgressView } from "../output/progress.ts";
import { printSummary } from "../output/run-summary.ts";

/**
 * Runs a coordinator in this process: shows its progress and its summary, cancels it on Ctrl-C, and fails it on an error that the
 * driver lets escape. Answers the result as JSON.
 */
export async function inForeground(
  { quiet, onPlan }: { quiet?: boolean; onPlan?: (plan: string) => void },
  coordinate: (control: CoordinateOptions) => Promise<Ending>,
): Promise<string> {
  const view = new ProgressView(process.stderr, quiet);
  const abort = new AbortController();
  const fail = (reason: unknown): void => abort.abort(reason instanceof Error ? reason : new Error(String(reason)));
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => abort.abort());
  process.on("uncaughtException", fail).on("unhandledRejection", fail);
  const observer = { onStage: view.onStage, onLog: view.onLog, onPlan };
  const ending = await coordinate({ observer, signal: abort.signal }).finally(() => view.close());
  if (!quiet && "end" in ending) printSummary(detailOf(ending));
  return expectSuccess(ending).json;
}
