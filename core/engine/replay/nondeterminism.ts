import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Call } from "../lineage/session.ts";
import { expectedPlan, renderPlan } from "../planning/stage-plan.ts";

const MOST_DATASETS = 24;

/** A replay that did not do what the driver did. Only the coordinator has the first plan to set beside this one. */
export class NondeterminismError extends Error {
  constructor(
    readonly call: number,
    readonly replayedPlan: string,
    /** What the replayed driver threw, if that is why. */
    readonly thrown?: unknown,
  ) {
    super("The replay went another way than the driver.");
  }
}

export function planOf({ node, operation }: Call, limit?: number): string {
  const label = operation.site.label(operation.name);
  return node ? renderPlan(expectedPlan(node, label, limit)) : label;
}

/** The end of a call's plan, short enough to keep for every call. */
export function briefPlan(call: Call): string {
  return planOf(call, MOST_DATASETS);
}

export function explainNondeterminism(originalPlan: string | undefined, replayedPlan: string): LambentError {
  const indent = (plan: string): string => plan.replace(/^/gm, "    ");
  const alike = originalPlan === replayedPlan ? " They read alike, so the data or the arguments differ." : "";
  return new LambentError(
    "replay",
    `The driver did not do the same when it was replayed.${alike}\n` +
      `  First it planned:\n${indent(originalPlan ?? "nothing more")}\n` +
      `  The replay planned:\n${indent(replayedPlan)}\n` +
      "It depends on something that differs between processes, or that was assigned inside sc.once. " +
      "Return that from `await sc.once(() => …)`.",
  );
}
