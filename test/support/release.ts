import type { TestContext } from "vitest";
import { builtCommit, hasCommit } from "../../scripts/release.ts";

/** The command of a release. With no history the test is skipped. */
export function releasedCli(context: TestContext, commit: string): string {
  if (!hasCommit(commit)) context.skip(`the commit ${commit} is not in this copy's history`);
  return builtCommit(commit);
}
