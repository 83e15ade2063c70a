import { sha256 } from "../../codec/sha256.ts";
import { LambentError } from "../../errors/lambent-error.ts";
import type { Path } from "../../files/paths.ts";
import { type SearchClient, segment } from "../connector/client.ts";
import { ClusterRefusal } from "../connector/failures.ts";
import { type Manifest, manifestIn } from "../snapshot/manifest.ts";
import type { Json } from "../snapshot/mapping/definition.ts";
import { switchAliases } from "./aliases.ts";
import { untilStarted } from "./recovery.ts";
import { verifyRestored } from "./verify.ts";

interface RestoreOptions {
  /** As the cluster's nodes see it. */
  repo: Path;
  /** More settings of the repository, such as the S3 `client`. */
  repoSettings?: Json;
  /** The default is the newest that Lambent built. */
  snapshot?: string;
  /** Another name for the index. */
  as?: string;
  /** Settings of the index to change. */
  settings?: Json;
  /** Each is taken from the indices that have it. */
  aliases?: string[];
}

interface Restored {
  snapshot: string;
  index: string;
  documents: number;
  checkedIds: number;
  /** For each alias that the index was given, the indices that lost it. */
  aliases: Record<string, string[]>;
}

interface Listed {
  snapshot: string;
  indices: string[];
  start_time_in_millis: number;
  metadata?: Json;
}

/** Restores a snapshot that Lambent built. No alias changes until the index has passed its checks. */
export async function restoreSnapshot(
  client: SearchClient,
  options: RestoreOptions,
  log: (line: string) => void,
): Promise<Restored> {
  const repository = await register(client, options);
  const { snapshot, indices, manifest } = await choose(client, repository, options.snapshot);
  const index = options.as ?? indices[0];
  if (await isRestoredFrom(client, index, repository, snapshot)) {
    log(`${index} has already come from the snapshot ${snapshot}, so it is only checked.`);
  } else {
    log(`Restoring ${manifest.documents} documents from the snapshot ${snapshot} as ${index}.`);
    if (!manifest.aliases) log("The mapping's aliases are too large to hold back, so they come before the checks.");
    const body = {
      include_aliases: !manifest.aliases,
      index_settings: options.settings,
      ...(options.as && { rename_pattern: "^.+$", rename_replacement: index.replaceAll("$", "\\$") }),
    };
    await client
      .request("POST", `/_snapshot/${repository}/${segment(snapshot)}/_restore`, { body, retries: 0 })
      .catch(
        advising(
          /version/i,
          `It was built by ${manifest.target}. Its --target must be the cluster's product, and no newer.`,
        ),
      );
  }
  await untilStarted(client, index, log);
  const checkedIds = await verifyRestored(client, index, manifest);
  const aliases = await switchAliases(client, index, manifest.aliases ?? {}, options.aliases ?? []);
  return { snapshot, index, documents: manifest.documents, checkedIds, aliases };
}

/** Under a name made from its place, so that none of the cluster's own repositories is replaced. */
async function register(
  client: SearchClient,
  { repo: { bucket, key }, repoSettings }: RestoreOptions,
): Promise<string> {
  const name = `lambent-${sha256(`${bucket}/${key}`, 12)}`;
  const [type, place] =
    bucket === undefined ? ["fs", { location: key }] : ["s3", { bucket, base_path: key || undefined }];
  const remedy =
    bucket === undefined
      ? "Every node must have the folder at this path, and list it under path.repo in its configuration."
      : "The cluster needs the repository-s3 module, and credentials that can read the bucket.";
  const body = { type, settings: { ...place, ...repoSettings, readonly: true } };
  await client.request("PUT", `/_snapshot/${name}`, { body }).catch(advising(/repository/, remedy));
  return name;
}

async function choose(
  client: SearchClient,
  repository: string,
  name: string | undefined,
): Promise<Listed & { manifest: Manifest }> {
  const { snapshots } = await client
    .request<{ snapshots: Listed[] }>("GET", `/_snapshot/${repository}/_all`)
    .catch(
      advising(
        /repository|version/i,
        "Check that its snapshots were built with a --target no newer than the cluster, and of the same product.",
      ),
    );
  const built = snapshots
    .filter(({ metadata }) => metadata?.lambent)
    .sort((a, b) => b.start_time_in_millis - a.start_time_in_millis);
  const found = built.find(({ snapshot }) => snapshot === (name ?? snapshot));
  if (found) return { ...found, manifest: manifestIn(found.metadata) as Manifest };
  const names = built.slice(0, 10).map(({ snapshot }) => snapshot);
  const remedy =
    names.length > 0 ? `The newest are: ${names.join(", ")}` : "Check --repo, which is a path as the cluster sees it";
  throw new LambentError(
    "input",
    `The repository has no snapshot${name ? ` named ${name}` : ""} that Lambent built. ${remedy}.`,
  );
}

/** So that a command which was interrupted can be run again. Throws if the index is there for another reason. */
async function isRestoredFrom(
  client: SearchClient,
  index: string,
  repository: string,
  snapshot: string,
): Promise<boolean> {
  type Recoveries = Record<string, { shards?: { source: { repository?: string; snapshot?: string } }[] }>;
  const found = await client.request<Recoveries>("GET", `/${segment(index)}/_recovery`, { ignore: [404] });
  if (found.error) return false;
  if (found[index]?.shards?.some(({ source }) => source.repository === repository && source.snapshot === snapshot))
    return true;
  const remedy = "Delete it, or restore under another name with --as";
  throw new LambentError("output", `The cluster already has an index or alias named ${index}. ${remedy}.`);
}

function advising(sign: RegExp, remedy: string): (error: unknown) => never {
  return (error) => {
    const applies =
      error instanceof ClusterRefusal && error.status !== 401 && error.status !== 403 && sign.test(error.message);
    throw applies ? new LambentError("input", `${error.message}\n${remedy}`) : error;
  };
}
