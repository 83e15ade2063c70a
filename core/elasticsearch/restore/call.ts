import { expectArgument } from "../../base/errors/arguments.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Call } from "../../engine/lineage/session.ts";
import { withClient } from "../connector/client.ts";
import { checkEsOptions } from "../connector/options.ts";
import type { EsSnapshot } from "../snapshot/options.ts";
import { checkRestoreOptions, type EsRestoreOptions, RESTORE_OPTIONS, repositoryOf } from "./options.ts";
import { type EsRestored, restoreSnapshot } from "./restore.ts";

export type Built = Pick<EsSnapshot, "repository" | "uuid">;

/** A job's restore. A coordinator that takes over finds the index under way, and goes on from there. */
export function restoreCall(operation: Operation, built: Built, options: EsRestoreOptions): Call<EsRestored> {
  const { name, lineage } = operation;
  const isBuilt = typeof built?.uuid === "string" && typeof built.repository === "string";
  expectArgument(
    isBuilt,
    name,
    "what saveAsEsSnapshot has answered",
    typeof built === "object" ? Object.keys(built ?? {}) : built,
  );
  const connection = checkEsOptions(name, options, RESTORE_OPTIONS);
  checkRestoreOptions(name, options);
  const { repo = built.repository, as, settings, alias, keep } = options;
  return {
    operation,
    traits: [built.uuid, as, alias, keep],
    effects: true,
    execute: (run) =>
      withClient(run, connection, async (client) => {
        await run.fence();
        // A job that is cancelled never comes back here, and its process may live on.
        const fact = `restore ${run.id}`;
        lineage.finalizers.set(fact, () => client.close());
        await run.remember(fact, async () => true);
        const repository = repositoryOf(options, () => run.files.parse(repo));
        return restoreSnapshot(client, {
          repository,
          snapshot: built.uuid,
          as,
          settings,
          alias,
          keep,
          log: (line) => run.log(line),
          commit: (steps) => run.commit(steps),
        });
      }),
  };
}
