import { isRecord } from "../../base/codec/fields.ts";
import { expectArgument } from "../../base/errors/arguments.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Path } from "../../base/ports/paths.ts";
import type { EsConnection } from "../connector/connection.ts";
import type { RepositoryChoice } from "./repositories.ts";

export interface EsRestoreOptions extends EsConnection {
  /** The repository as the cluster sees it, if that is not where it was built: a folder, or `s3://bucket/key`. */
  repo?: string;
  /** The name of a repository that the cluster has already. Nothing is registered then. */
  repository?: string;
  /** For Amazon OpenSearch Service: the role as which it reads the bucket. */
  roleArn?: string;
  /** More settings of the repository, such as the S3 `client`. */
  repoSettings?: Record<string, unknown>;
  /** Another name for the index. */
  as?: string;
  /** Settings of the index to add or change. */
  settings?: Record<string, unknown>;
  /** Each is taken from the indices that have it. */
  alias?: string | readonly string[];
  /** Deletes older indices of the same `{now}` name, so that this many are left with the new one. */
  keep?: number;
}

export const RESTORE_OPTIONS = [
  "alias",
  "keep",
  "repo",
  "repository",
  "roleArn",
  "repoSettings",
  "as",
  "settings",
] as const;

export function checkRestoreOptions(operator: string, options: EsRestoreOptions): void {
  const { repo, repository, roleArn, repoSettings, as, alias = [], keep = 1 } = options;
  for (const name of [as, repository, ...[alias].flat()]) {
    if (name === undefined || (typeof name === "string" && !/^$|^[-_]|[*,]/.test(name))) continue;
    throw new LambentError("usage", `"${name}" is not the name of one index or alias, or of a repository.`);
  }
  expectArgument(Number.isInteger(keep) && keep >= 1, operator, "keep to be a whole number from 1", keep);
  expectArgument(
    /^(arn:aws[\w-]*:iam::\d{12}:role\/.+)?$/.test(roleArn ?? ""),
    operator,
    "the ARN of an IAM role",
    roleArn,
  );
  for (const name of ["settings", "repoSettings"] as const) {
    if (!isRecord(options[name] ?? {})) throw new LambentError("usage", `${operator} needs ${name} to be an object.`);
  }
  if (repository !== undefined && (repo ?? roleArn ?? repoSettings) !== undefined) {
    throw new LambentError(
      "usage",
      `${operator} was given the name of a registered repository, so it takes no path, role or settings for one.`,
    );
  }
}

/** `place` gives the repository's path, and is called only if there is one to register. */
export function repositoryOf(
  { repository, roleArn, repoSettings }: EsRestoreOptions,
  place: () => Path,
): RepositoryChoice {
  if (repository !== undefined) return { name: repository };
  if (roleArn && place().bucket === undefined)
    throw new LambentError("usage", "A role is for a repository on S3, and this one is a folder.");
  return { place: place(), roleArn, settings: repoSettings };
}
