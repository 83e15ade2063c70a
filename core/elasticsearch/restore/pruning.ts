import { type SearchClient, segment } from "../connector/client.ts";
import type { Json } from "../snapshot/mapping/definition.ts";

/** What `{now}` becomes in a name. */
const STAMP = /\d{8}-\d{6}/g;

export function hasStamp(index: string): boolean {
  return index.search(STAMP) >= 0;
}

/**
 * Deletes the indices that differ from `index` only in an earlier time, bar the newest, so that `keep` are left with
 * it. Those that `served` its aliases until now count as the newest. One that has an alias which `index` lacks is in use, and stays. Answers the names of those that went.
 */
export async function dropOlder(
  client: SearchClient,
  index: string,
  keep: number,
  served: string[],
  log: (line: string) => void,
): Promise<string[]> {
  const pattern = index.replace(STAMP, "*");
  const series = await client.request<Record<string, { aliases: Json }>>("GET", `/${segment(pattern)}/_alias`, {
    query: { expand_wildcards: "open,closed" },
  });
  const older = Object.keys(series).filter((name) => name.replace(STAMP, "*") === pattern && name < index);
  const ranked = older
    .sort()
    .reverse()
    .sort((a, b) => Number(served.includes(b)) - Number(served.includes(a)));
  const dropped: string[] = [];
  for (const name of ranked.slice(keep - 1)) {
    const alias = Object.keys(series[name].aliases).find((each) => !Object.hasOwn(series[index].aliases, each));
    log(alias ? `Keeping ${name}, which has the alias ${alias}.` : `Deleting ${name}.`);
    if (alias) continue;
    await client.request("DELETE", `/${segment(name)}`, { ignore: [404] });
    dropped.push(name);
  }
  return dropped;
}
