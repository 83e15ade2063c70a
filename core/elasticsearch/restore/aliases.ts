import { LambentError } from "../../base/errors/lambent-error.ts";
import { type SearchClient, segment } from "../connector/client.ts";
import { ClusterRefusal } from "../connector/failures.ts";
import type { Json } from "../snapshot/mapping/definition.ts";

/**
 * In one atomic request, gives the index the aliases of its mapping and moves to it those of `moved`, which keep their
 * filter and routing unless the mapping has its own. Answers, for each alias, the indices that lost it.
 */
export async function switchAliases(
  client: SearchClient,
  index: string,
  own: Json,
  moved: string[],
): Promise<Record<string, string[]>> {
  const actions: Json[] = [];
  const losers: [string, string[]][] = [];
  for (const alias of new Set([...Object.keys(own), ...moved])) {
    const holders = moved.includes(alias) ? await holdersOf(client, alias) : [];
    const others = holders.map(([name]) => name).filter((name) => name !== index);
    const definition = Object.hasOwn(own, alias) ? own[alias] : holders.at(-1)?.[1];
    actions.push(...others.map((name) => ({ remove: { index: name, alias } })), {
      add: { ...(definition as Json), index, alias },
    });
    losers.push([alias, others]);
  }
  if (actions.length === 0) return {};
  await client.request("POST", "/_aliases", { body: { actions } }).catch((error) => {
    if (!(error instanceof ClusterRefusal)) throw error;
    const remedy = error.reason.includes("write index") ? " Name that alias with --alias, to move it." : "";
    throw new LambentError(
      "output",
      `${error.message}\n${index} is restored and checked, and no alias was changed.${remedy}`,
    );
  });
  return Object.fromEntries(losers);
}

async function holdersOf(client: SearchClient, alias: string): Promise<[index: string, definition: unknown][]> {
  const answer = await client.request<Record<string, { aliases?: Json }>>("GET", `/_alias/${segment(alias)}`, {
    ignore: [404],
  });
  return Object.entries(answer).flatMap(([name, each]) => (each.aliases?.[alias] ? [[name, each.aliases[alias]]] : []));
}
