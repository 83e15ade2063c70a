import { sha256 } from "../../base/codec/sha256.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Path } from "../../base/ports/paths.ts";
import { type SearchClient, segment } from "../connector/client.ts";
import { ClusterRefusal } from "../connector/failures.ts";
import type { Json } from "../snapshot/mapping/definition.ts";

/** A repository that the cluster has, by its name; or one for Lambent to register, by its place as the nodes see it. */
export type RepositoryChoice = { name: string } | { place: Path; settings?: Json; roleArn?: string };

export interface Listed {
  snapshot: string;
  uuid: string;
  indices: string[];
  start_time_in_millis: number;
  end_time_in_millis: number;
  metadata?: Json;
}

/** The name that the cluster knows the repository by, and the snapshots that it holds now. */
export async function openRepository(
  client: SearchClient,
  choice: RepositoryChoice,
): Promise<[name: string, Listed[]]> {
  // Made from its place, so that none of the cluster's own repositories is replaced.
  const name = "name" in choice ? choice.name : `lambent-${sha256(`${choice.place.bucket}/${choice.place.key}`, 12)}`;
  const path = `/_snapshot/${segment(name)}`;
  const list = async (): Promise<Listed[]> =>
    (await client.request<{ snapshots: Listed[] }>("GET", `${path}/_all`)).snapshots;
  const tooNew =
    "Check that its snapshots were built with a --target no newer than the cluster, and of the same product.";
  if ("name" in choice) {
    const stale =
      "If it is writable or has been emptied, the cluster does not see new builds: register it again, read-only.";
    const listed = await list()
      .catch(advising(/repository_missing/, "Check the name with GET /_snapshot."))
      .catch(advising(/repository|snapshot|version/i, `${tooNew} ${stale}`));
    return [name, listed];
  }
  await register(client, path, choice);
  const listed = await list()
    .catch(async (error) => {
      if (!(error instanceof ClusterRefusal) || error.status === 401 || error.status === 403) throw error;
      // The cluster remembers the newest catalogue that it has seen, which an emptied repository no longer has.
      await client.request("DELETE", path).catch(() => Promise.reject(error));
      await register(client, path, choice);
      return list();
    })
    .catch(advising(/repository|version/i, tooNew));
  return [name, listed];
}

async function register(
  client: SearchClient,
  path: string,
  { place: { bucket, key }, settings, roleArn }: Exclude<RepositoryChoice, { name: string }>,
): Promise<void> {
  const [type, where] =
    bucket === undefined ? ["fs", { location: key }] : ["s3", { bucket, base_path: key || undefined }];
  // Amazon's service reads the bucket as the role. It takes the bucket's region or an endpoint, and not both.
  const role = roleArn && { role_arn: roleArn, region: settings?.endpoint ? undefined : client.connection.aws?.region };
  const remedy =
    bucket === undefined
      ? "Every node must have the folder at this path, and list it under path.repo in its configuration."
      : client.connection.aws
        ? "Amazon's service needs --role-arn, with a role that it may assume and that can read the bucket."
        : "The cluster needs the repository-s3 module, and credentials that can read the bucket.";
  const body = { type, settings: { ...where, ...role, ...settings, readonly: true } };
  await client.request("PUT", path, { body }).catch(advising(/repository|role/i, remedy));
}

export function advising(sign: RegExp, remedy: string): (error: unknown) => never {
  return (error) => {
    const applies =
      error instanceof ClusterRefusal && error.status !== 401 && error.status !== 403 && sign.test(error.message);
    throw applies ? new LambentError("input", `${error.message}\n${remedy}`) : error;
  };
}
