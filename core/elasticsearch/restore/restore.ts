import { LambentError } from "../../base/errors/lambent-error.ts";
import { type SearchClient, segment } from "../connector/client.ts";
import { type Manifest, manifestIn } from "../snapshot/manifest.ts";
import { switchAliases } from "./aliases.ts";
import type { EsRestoreOptions } from "./options.ts";
import { dropOlder, hasStamp } from "./pruning.ts";
import { untilStarted } from "./recovery.ts";
import { advising, type Listed, openRepository, type RepositoryChoice } from "./repositories.ts";
import { verifyRestored } from "./verify.ts";

interface RestoreOrder extends Pick<EsRestoreOptions, "as" | "settings" | "alias" | "keep"> {
  repository: RepositoryChoice;
  /** A name or a UUID. The default is the newest that Lambent built. */
  snapshot?: string;
  log(line: string): void;
  /** Runs the steps that change what the cluster serves. */
  commit?(steps: () => Promise<void>): Promise<void>;
}

export interface EsRestored {
  snapshot: string;
  uuid: string;
  index: string;
  documents: number;
  checkedIds: number;
  /** For each alias that the index was given, the indices that lost it. */
  aliases: Record<string, string[]>;
  /** With `keep`: the indices that were deleted. */
  dropped?: string[];
}

type Chosen = Listed & { manifest: Manifest };

/** An empty index is made and snapshotted in seconds, or in minutes if it has a thousand shards. */
const SKELETON_MS = 600_000;

/** Restores a snapshot that Lambent built. No alias changes until the index has passed its checks. */
export async function restoreSnapshot(client: SearchClient, order: RestoreOrder): Promise<EsRestored> {
  const { as, alias = [], keep, log, commit = (steps) => steps() } = order;
  const [repository, listed] = await openRepository(client, order.repository);
  const chosen = choose(listed, order.snapshot);
  const { snapshot, uuid, manifest } = chosen;
  const index = as ?? chosen.indices[0];
  if (keep !== undefined && !hasStamp(index)) {
    throw new LambentError(
      "usage",
      `keep finds older indices by the time in their names, and ${index} has none. Build with {now} in the name.`,
    );
  }
  if (keep !== undefined && manifest.documents === 0) {
    const problem = `The snapshot ${snapshot} has no documents, so it is not put in the place of older indices.`;
    throw new LambentError("output", `${problem} If it is meant to be empty, restore it without keep.`);
  }
  if (await isRestoredFrom(client, index, repository, chosen)) {
    log(`${index} has already come from the snapshot ${snapshot}, so it is only checked.`);
  } else {
    log(`Restoring ${manifest.documents} documents from the snapshot ${snapshot} as ${index}.`);
    if (!manifest.aliases) log("The mapping's aliases are too large to hold back, so they come before the checks.");
    const body = {
      include_aliases: !manifest.aliases,
      index_settings: order.settings,
      ...(as && { rename_pattern: "^.+$", rename_replacement: index.replaceAll("$", "\\$") }),
    };
    await client
      .request("POST", `/_snapshot/${segment(repository)}/${segment(snapshot)}/_restore`, { body, retries: 0 })
      .catch(
        advising(
          /version/i,
          `It was built by ${manifest.target}. Its --target must be the cluster's product, and no newer.`,
        ),
      );
  }
  await untilStarted(client, index, log);
  // A restore goes by name, and the repository may have been rebuilt since it was listed.
  if (!isMadeWith(chosen, await creationOf(client, index))) throw ofAnother(index, chosen);
  const checkedIds = await verifyRestored(client, index, manifest);
  const restored: EsRestored = { snapshot, uuid, index, documents: manifest.documents, checkedIds, aliases: {} };
  await commit(async () => {
    restored.aliases = await switchAliases(client, index, manifest.aliases ?? {}, [alias].flat());
    if (keep !== undefined)
      restored.dropped = await dropOlder(client, index, keep, Object.values(restored.aliases).flat(), log);
  });
  return restored;
}

function choose(listed: Listed[], wanted: string | undefined): Chosen {
  const built = listed
    .filter(({ metadata }) => metadata?.lambent)
    .sort((a, b) => b.start_time_in_millis - a.start_time_in_millis);
  const found = built.find(({ snapshot, uuid }) => wanted === undefined || wanted === snapshot || wanted === uuid);
  if (found) return { ...found, manifest: manifestIn(found.metadata) as Manifest };
  const names = built.slice(0, 10).map(({ snapshot, uuid }) => `${snapshot} (${uuid})`);
  const remedy =
    names.length > 0 ? `The newest are: ${names.join(", ")}` : "Check --repo, which is a path as the cluster sees it";
  throw new LambentError(
    "input",
    `The repository has no snapshot${wanted ? ` named ${wanted}` : ""} that Lambent built. ${remedy}.`,
  );
}

/** So that a restore which was interrupted can be run again. Throws if the index is there for another reason. */
async function isRestoredFrom(
  client: SearchClient,
  index: string,
  repository: string,
  chosen: Chosen,
): Promise<boolean> {
  type Recovery = { start_time_in_millis: number; source: { repository?: string; snapshot?: string } };
  const found = await client.request<Record<string, { shards?: Recovery[] }>>("GET", `/${segment(index)}/_recovery`, {
    ignore: [404],
  });
  if (found.error) return false;
  const [shards, created] = [found[index]?.shards ?? [], await creationOf(client, index)];
  const own = shards.find(({ source }) => source.repository === repository && source.snapshot === chosen.snapshot);
  // Shards that wait for their turn have no recovery yet.
  if (shards.length === 0 && created !== undefined && created === chosen.manifest.created) return true;
  if (!own) throw new LambentError("output", `The cluster already has an index or alias named ${index}. ${REMEDY}.`);
  const isLater = chosen.manifest.created !== undefined || own.start_time_in_millis >= chosen.end_time_in_millis;
  if (isLater && isMadeWith(chosen, created)) return true;
  throw ofAnother(index, chosen);
}

const REMEDY = "Restore under another name with --as. Delete the one that is there only if nothing is served from it";

function ofAnother(index: string, { snapshot, uuid }: Chosen): LambentError {
  const problem = `The cluster's index ${index} came from another snapshot named ${snapshot}, and not from the one that the repository has now (${uuid}).`;
  return new LambentError("output", `${problem} No alias was changed. ${REMEDY}.`);
}

/**
 * A cluster does not say which UUID an index was restored from. But the index keeps the millisecond at which its build
 * created it, and the snapshot's manifest has that. For an older manifest the time must at least fit.
 */
function isMadeWith({ manifest, start_time_in_millis: taken }: Chosen, created = Number.NaN): boolean {
  return manifest.created === undefined
    ? created <= taken && created > taken - SKELETON_MS
    : created === manifest.created;
}

/** Undefined if the name is an alias. */
async function creationOf(client: SearchClient, index: string): Promise<number | undefined> {
  type Settings = Record<string, { settings: { index: { creation_date: string } } }>;
  const found = (await client.request<Settings>("GET", `/${segment(index)}/_settings/index.creation_date`))[index];
  return found && Number(found.settings.index.creation_date);
}
