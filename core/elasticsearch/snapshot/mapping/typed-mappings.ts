/* Mappings as Elasticsearch had them up to version 6: under the name of a type, and with `string` fields. */

import { isRecord } from "../../../base/codec/fields.ts";
import type { Json, Refuse } from "./definition.ts";

const ROOT_KEY =
  /^(properties|dynamic|dynamic_templates|dynamic_date_formats|(date|numeric)_detection|runtime|derived|enabled|subobjects|_(all|source|routing|meta|field_names|size))$/;
const DEFAULTS = "_default_";
const YES_OR_NO: Json = { yes: true, analyzed: true, not_analyzed: true, no: false };

export function isTypeless(mappings: Json): boolean {
  return Object.keys(mappings).some((key) => ROOT_KEY.test(key));
}

/** The mapping of one type, over that of `_default_`. A mapping without types is itself. */
export function chooseType(mappings: Json, type: string | undefined, refuse: Refuse): Json {
  if (isTypeless(mappings)) return mappings;
  const odd = Object.entries(mappings).find(
    ([, each]) => !isRecord(each) || !(isTypeless(each) || Object.keys(each).length === 0),
  );
  if (odd) throw refuse(`has "${odd[0]}" where a mapping is expected. Fields go inside "properties"`);
  const types = Object.keys(mappings).filter((name) => name !== DEFAULTS);
  if (types.length > 0 && (type === undefined ? types.length > 1 : !types.includes(type))) {
    const problem = type === undefined ? "has several types" : `has no type "${type}"`;
    throw refuse(`${problem}. Choose one with --type, or the option type: ${types.join(", ")}`);
  }
  return merged((mappings[DEFAULTS] ?? {}) as Json, (mappings[type ?? types[0]] ?? {}) as Json);
}

function merged(base: Json, over: Json): Json {
  const entries = Object.entries(over).map(([key, value]) => {
    const under = base[key];
    if (key === "dynamic_templates") return [key, [value, under ?? []].flat()];
    return [key, isRecord(value) && isRecord(under) ? merged(under, value) : value];
  });
  return { ...base, ...Object.fromEntries(entries) };
}

/** Respells what has an exact modern form, and drops `_all`. The node refuses anything else that is too old, by name. */
export function modernised({ _all, ...mappings }: Json): Json {
  const { dynamic_templates: templates } = mappings;
  const template = (each: Json): Json =>
    isRecord(each.mapping) ? { ...each, mapping: field(each.mapping, each.match_mapping_type === "string") } : each;
  return {
    ...field(mappings),
    ...(Array.isArray(templates) && { dynamic_templates: templates.map((named) => eachIn(named, template)) }),
  };
}

function field({ include_in_all, ...spec }: Json, forStrings = false): Json {
  const oldIndex = typeof spec.index === "string" && Object.hasOwn(YES_OR_NO, spec.index);
  if (spec.type === "string" || (forStrings && oldIndex && (spec.type ?? "{dynamic_type}") === "{dynamic_type}")) {
    spec.type = spec.index === "not_analyzed" || spec.index === "no" ? "keyword" : "text";
    delete spec[spec.type === "text" ? "ignore_above" : "analyzer"];
  }
  for (const key of ["index", "store"]) {
    if (typeof spec[key] === "string" && Object.hasOwn(YES_OR_NO, spec[key])) spec[key] = YES_OR_NO[spec[key]];
  }
  if (isRecord(spec.norms)) spec.norms = spec.norms.enabled ?? true;
  if (typeof spec.format === "string") {
    spec.format = spec.format.replace(/(?<=^|\|\|)(strict|basic|date)([A-Z][a-z]+)+(?=$|\|\|)/g, (name) =>
      name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`),
    );
  }
  for (const key of ["properties", "fields"]) if (key in spec) spec[key] = eachIn(spec[key], field);
  return spec;
}

function eachIn(named: unknown, change: (each: Json) => Json): unknown {
  if (!isRecord(named)) return named;
  return Object.fromEntries(Object.entries(named).map(([name, each]) => [name, isRecord(each) ? change(each) : each]));
}
