import { LambentError } from "../../base/errors/lambent-error.ts";
import { type SearchClient, segment } from "./client.ts";
import { ClusterRefusal } from "./failures.ts";
import type { Writing } from "./write-options.ts";

/** What the name that is written to stands for. */
export interface TargetIndex {
  name: string;
  /** Undefined if the credentials may not ask. */
  indices?: string[];
  isStream: boolean;
}

interface Resolved {
  indices?: { name: string }[];
  aliases?: { indices: string[] }[];
  data_streams?: { backing_indices: string[] }[];
}

/** Makes the index or gives it its mappings, as the options ask. */
export async function prepareIndex<T>(
  client: SearchClient,
  writing: Writing<T>,
  log: (line: string) => void,
): Promise<void> {
  const { index, operation, autoCreate, mappings, settings } = writing;
  const path = `/${segment(index)}`;
  const exists = await client.request<boolean>("HEAD", path, { ignore: autoCreate ? [403] : [] });
  const needsDocuments = operation === "update" || operation === "delete";
  if (exists === false && (!autoCreate || needsDocuments)) {
    const why = needsDocuments ? `so it has nothing to ${operation}` : "and autoCreate is false";
    throw new LambentError("output", `The index ${index} does not exist, ${why}. Check its name, or create it first.`);
  }
  if (exists !== false && settings) log(`The index ${index} exists, so it keeps its own settings.`);
  if (exists === false && (mappings || settings)) {
    try {
      return await client.request<void>("PUT", path, { body: { mappings, settings } }).then(() => {});
    } catch (error) {
      if (error instanceof ClusterRefusal && error.reason.includes("creates data streams only"))
        await createStream(client, writing);
      else unlessThere(error);
    }
  }
  if (mappings) await client.request("PUT", `${path}/_mapping`, { body: mappings });
}

async function createStream<T>(client: SearchClient, { index, settings }: Writing<T>): Promise<void> {
  if (settings) {
    const problem = `${index} would be a data stream, which takes its settings from its template.`;
    throw new LambentError("invalid", `${problem} Put them there, and leave the settings option out.`);
  }
  await client.request("PUT", `/_data_stream/${segment(index)}`).catch(unlessThere);
}

function unlessThere(error: unknown): void {
  if (!(error instanceof ClusterRefusal && error.type === "resource_already_exists_exception")) throw error;
}

export async function resolveIndex(client: SearchClient, name: string): Promise<TargetIndex> {
  const found = await client.request<Resolved>("GET", `/_resolve/index/${segment(name)}`).catch((error) => {
    if (error instanceof ClusterRefusal)
      return error.type === "index_not_found_exception" ? ({} as Resolved) : undefined;
    throw error;
  });
  if (!found) return { name, isStream: false };
  const { indices = [], aliases = [], data_streams: streams = [] } = found;
  const members = aliases.flatMap((alias) => alias.indices);
  // The members of an alias are all indices or all data streams.
  const first = members.length > 0 ? await resolveIndex(client, members[0]) : undefined;
  if (first?.isStream) return { ...(await resolveIndex(client, members.join())), name };
  const concrete = [
    ...members,
    ...indices.map((each) => each.name),
    ...streams.flatMap((each) => each.backing_indices),
  ];
  return { name, indices: concrete, isStream: streams.length > 0 };
}
