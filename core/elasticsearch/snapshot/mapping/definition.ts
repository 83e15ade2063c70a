import { isRecord } from "../../../base/codec/fields.ts";
import { describe } from "../../../base/errors/describe.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import { flatSettings } from "./index-settings.ts";
import { chooseType, isTypeless, modernised } from "./typed-mappings.ts";

export type Json = Record<string, unknown>;

/** An index, as the body of the request that creates it. */
export interface Definition {
  /** Flat, and each starting with `index.`. */
  settings: Json;
  mappings: Json;
  aliases: Json;
}

export type Refuse = (problem: string) => LambentError;

const SECTIONS = ["settings", "mappings", "aliases"];
/** They say which indices a template is for, or describe the template itself. */
const TEMPLATE_KEYS =
  /^(index_patterns|template|order|priority|version|_meta|composed_of|ignore_missing_component_templates|allow_auto_create|deprecated|warmers|(created|modified)_date(_millis)?)$/;

/** Understands a create-index body, an index template, or a mapping with or without a type. `name` is for messages. */
export function toDefinition(content: unknown, name: string, index: string, type?: string): Definition {
  const refuse: Refuse = (problem) => new LambentError("invalid", `${name} ${problem}.`);
  const body = bodyOf(objectIn(content, "content", refuse), refuse);
  const [settings, mappings, aliases] = SECTIONS.map((section) => objectIn(body[section] ?? {}, section, refuse));
  return {
    settings: flatSettings(settings),
    mappings: modernised(chooseType(mappings, type, refuse)),
    aliases: Object.fromEntries(
      Object.entries(aliases).map(([alias, each]) => [alias.replaceAll("{index}", () => index), each]),
    ),
  };
}

function bodyOf(content: Json, refuse: Refuse): Json {
  const keys = Object.keys(content);
  if (Array.isArray(content.index_templates)) {
    const { length, 0: first } = content.index_templates;
    if (length !== 1) throw refuse(`holds ${length} templates. Keep the one for this index`);
    return bodyOf(objectIn(first?.index_template, "template", refuse), refuse);
  }
  if (!isBody(content)) {
    // What `GET /name` and `GET /_template/name` answer.
    const named = Object.values(content).filter((each) => isRecord(each) && !isTypeless(each) && isBody(each));
    if (isTypeless(content) || named.length === 0) return { mappings: content };
    if (keys.length > 1) throw refuse(`holds several indices or templates (${keys.join(", ")}). Keep one`);
    return bodyOf(named[0] as Json, refuse);
  }
  if (Array.isArray(content.composed_of) && content.composed_of.length > 0) {
    throw refuse(
      `is composed of other templates (${content.composed_of.join(", ")}), which only the cluster has. ` +
        "Save what POST /_index_template/_simulate_index/NAME answers, and use that",
    );
  }
  if (content.data_stream)
    throw refuse('is for a data stream, and a snapshot is built of one index. Remove "data_stream"');
  const { template } = content;
  const [body, others] = isRecord(template) ? [template, keys.filter((key) => key !== "overlapping")] : [content, []];
  const stray =
    others.find((key) => !TEMPLATE_KEYS.test(key)) ??
    Object.keys(body).find((key) => !SECTIONS.includes(key) && !TEMPLATE_KEYS.test(key));
  if (stray !== undefined) {
    const where = isRecord(template) ? ' inside "template"' : "";
    throw refuse(
      `has "${stray}" where it does not belong. An index takes "settings", "mappings" and "aliases"${where}`,
    );
  }
  return body;
}

function isBody(content: Json): boolean {
  return [...SECTIONS, "index_patterns", "template"].some((key) => key in content);
}

function objectIn(value: unknown, what: string, refuse: Refuse): Json {
  if (isRecord(value)) return value;
  throw refuse(`must have an object as its ${what}, and has ${describe(value)}`);
}
