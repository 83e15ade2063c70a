import { isRecord } from "../../../base/codec/fields.ts";
import { toJson } from "../../../base/codec/json.ts";
import { describe } from "../../../base/errors/describe.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import type { Definition, Json } from "../mapping/definition.ts";
import type { Witness } from "../mapping/field-census.ts";
import { asOneShard } from "../mapping/index-settings.ts";
import type { BuildingNode } from "./building-node.ts";
import { NodeError } from "./node-api.ts";

/** A witness, and how a node that met it first would map its field. */
type Verdict = Witness & { spec: Json };

const MOST_SHOWN = 10;

/**
 * One mapping for all shards, with every dynamic field in it. The node maps specimen values, so its own rules and the
 * dynamic templates apply. A field with several kinds of value takes the type that holds them all, or is a conflict.
 */
export async function settleMappings(
  node: BuildingNode,
  definition: Definition,
  witnesses: Witness[],
  log: (line: string) => void,
): Promise<Json> {
  const fields = new Map<string, Witness[]>();
  for (const witness of witnesses) {
    const kinds = fields.get(pathOf(witness)) ?? [];
    if (!kinds.some(({ kind }) => kind === witness.kind)) fields.set(pathOf(witness), [...kinds, witness]);
  }
  const mixed = [...fields.values()].filter(({ length }) => length > 1);
  const verdicts = new Map<string, Verdict[]>(mixed.map(([first]) => [pathOf(first), []]));
  for (let round = 0; mixed.some((kinds) => kinds[round]); round++) {
    const tried = mixed.flatMap((kinds) => kinds[round] ?? []);
    const mappings = await mappingsAfter(node, definition, tried);
    for (const witness of tried) {
      const spec = specAt(mappings, pathOf(witness));
      if (spec) verdicts.get(pathOf(witness))?.push({ ...witness, spec });
    }
  }

  const conflicts: string[] = [];
  for (const [path, all] of verdicts) {
    const distinct = all.filter(({ spec }, i) => all.findIndex((each) => toJson(each.spec) === toJson(spec)) === i);
    const chosen = distinct.length > 1 ? widest(all) : all[0];
    const story = `"${path}" is ${distinct.map(account).join(", but ")}`;
    if (chosen) fields.set(path, [chosen]);
    if (distinct.length > 1 && chosen) log(`The field ${story}. It is mapped as ${typeOf(chosen)}.`);
    else if (distinct.length > 1) conflicts.push(story);
  }
  if (conflicts.length > 0) throw conflictError(conflicts);
  return mappingsAfter(
    node,
    definition,
    Array.from(fields.values(), ([first]) => first),
  );
}

export function conflictError(stories: string[]): LambentError {
  const more = stories.length > MOST_SHOWN ? [`and ${stories.length - MOST_SHOWN} more`] : [];
  const lines = [...stories.slice(0, MOST_SHOWN), ...more].map((story) => `  ${story}\n`).join("");
  const remedy = "Give each a type in the mapping, or mend the documents.";
  return new LambentError("input", `Fields that the mapping leaves dynamic have conflicting types:\n${lines}${remedy}`);
}

/** Fractions hold whole numbers too, and text holds text that looks like a date. */
function widest(all: Verdict[]): Verdict | undefined {
  if (all.every(({ kind }) => kind === "integer" || kind === "fraction"))
    return all.find(({ kind }) => kind === "fraction");
  if (!all.every(({ value }) => typeof value === "string")) return undefined;
  const byType = (types: RegExp): Verdict | undefined => all.find((each) => types.test(typeOf(each)));
  return byType(/text|keyword/) ?? (byType(/date/) ? undefined : byType(/float|double/));
}

async function mappingsAfter(
  { api, ownName }: BuildingNode,
  definition: Definition,
  witnesses: Witness[],
): Promise<Json> {
  // Each change of a mapping takes a while, so all go in one document, which is halved if the node rejects it.
  const show = async (some: Witness[]): Promise<void> => {
    try {
      await api.call("PUT", `${ownName}/_doc/specimen?routing=0`, documentOf(some));
    } catch (error) {
      if (!(error instanceof NodeError) || error.status !== 400) throw error;
      if (error.reason.includes("Limit of total fields")) {
        const remedy = 'Raise that limit in the settings, or set "dynamic": false on the object whose keys vary.';
        throw new LambentError(
          "limit",
          `The documents have more fields than the index takes: ${error.reason}. ${remedy}`,
        );
      }
      // A single one is left to the builder that has its document, and can report it.
      if (some.length === 1) return;
      await show(some.slice(0, some.length >> 1));
      await show(some.slice(some.length >> 1));
    }
  };
  await api.createIndex(ownName, asOneShard(definition));
  await show(witnesses);
  const mappings = await api.mappingsOf(ownName);
  await api.deleteIndex(ownName);
  return mappings;
}

/** A value gives way to one that was met first at a path above it. */
function documentOf(witnesses: Witness[]): Json {
  const root: Json = Object.create(null);
  for (const { keys, kind, value } of witnesses) {
    let at: unknown = root;
    for (const [depth, key] of keys.entries()) {
      if (!isRecord(at)) break;
      at[key] ??= depth === keys.length - 1 && kind !== "object" ? value : Object.create(null);
      at = at[key];
    }
  }
  return root;
}

function specAt({ properties, runtime }: Json, path: string): Json | undefined {
  for (const [name, spec] of Object.entries({ ...(runtime as Json), ...(properties as Json) }) as [string, Json][]) {
    const { properties: _, ...own } = spec;
    const found =
      name === path
        ? { type: "object", ...own }
        : path.startsWith(`${name}.`) && specAt(spec, path.slice(name.length + 1));
    if (found) return found;
  }
  return undefined;
}

function account(verdict: Verdict): string {
  const { kind, value, id } = verdict;
  return `${typeOf(verdict)} in the document ${JSON.stringify(id)}${kind === "object" ? "" : ` (${describe(value)})`}`;
}

const pathOf = ({ keys }: Witness): string => keys.join(".");
const typeOf = ({ spec }: Verdict): string => String(spec.type);
