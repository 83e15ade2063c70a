import { isRecord } from "../../../base/codec/fields.ts";
import { pipe } from "../../../base/streams/flow.ts";
import { memberOf } from "../../../files/formats/json/members.ts";
import { jsonFormat } from "../../../files/formats/json/reader.ts";
import { Verbatim } from "../../../files/formats/json/verbatim.ts";
import type { RecordFormat } from "../../../files/formats/records.ts";
import { Screen } from "../../../files/formats/screen.ts";

/* The files that hold an index's documents with their ids beside them: bodies of `_bulk` requests, and elasticdump's. */

type Json = Record<string, unknown>;

/** A document with what came beside it, or the deletion of one. */
export class Exported extends Verbatim {
  readonly id: unknown;
  readonly routing: unknown;

  constructor(
    { text, value }: Pick<Verbatim, "text" | "value">,
    beside: Json,
    readonly deletes = false,
  ) {
    super(text, value);
    this.id = beside._id ?? undefined;
    // Older versions of elasticdump keep it among the fields.
    this.routing = beside.routing ?? beside._routing ?? (beside.fields as Json | undefined)?._routing;
  }
}

/** Among the traits of a dataset whose rows may carry a routing of their own. */
export const ROUTED = Symbol("routed");
const ACTIONS = ["index", "create", "update", "delete"];
const PARAMETERS =
  /^(_index|_id|_type|_?routing|_?version(_type)?|_?parent|if_seq_no|if_primary_term|_?retry_on_conflict|pipeline|require_(alias|data_stream)|dynamic_templates)$/;

/** The name and the parameters of a bulk action, if the record is one. */
export function actionIn(record: unknown): [name: string, parameters: Json] | undefined {
  const [first, ...others] = isRecord(record) ? Object.entries(record) : [];
  if (!first || others.length > 0 || !ACTIONS.includes(first[0]) || !isRecord(first[1])) return undefined;
  return Object.keys(first[1]).every((name) => PARAMETERS.test(name)) ? [first[0], first[1]] : undefined;
}

/** A search's hit, as elasticdump writes them. */
export function isHit(record: unknown): record is Json {
  return isRecord(record) && isRecord(record._source) && ("_id" in record || "_index" in record);
}

/** With `keepsFaults` a record that cannot be used is a `Verbatim` with a fault. Otherwise it fails the task. */
export function exportFormat(
  kind: "bulk" | "elasticdump",
  encoding: string | undefined,
  keepsFaults: boolean,
): RecordFormat<undefined> {
  const json = jsonFormat({ encoding }, keepsFaults ? "all" : "valid");
  return {
    ...json,
    traits: [ROUTED, kind, encoding],
    // Only from a file's start can an action be told from a document.
    splittable: (file) => kind !== "bulk" && json.splittable(file),
    async read(reading) {
      const { task, range, screen } = reading;
      const file = task.files.url(range.file);
      const faulty = ({ text }: Verbatim, reason: string): Verbatim =>
        new Verbatim(text, undefined, { file, reason: `in ${reading.reader.name}, ${reason}` });
      const indices = new Set<unknown>();
      let hasVersions = false;
      const noteIndex = ({ _index, version_type, _version_type }: Json): void => {
        if (!hasVersions && /^external/.test(String(version_type ?? _version_type))) {
          hasVersions = true;
          screen.note(
            `Warning: ${reading.reader.name} gives versions, which are not kept: of two documents with one id the last wins.`,
          );
        }
        if (_index === undefined || indices.size > 1 || indices.add(_index).size < 2) return;
        screen.note(
          `${reading.reader.name} has documents of several indices, such as ${[...indices].join(" and ")}. All go into one.`,
        );
      };
      const unwrap = (record: Verbatim): Verbatim[] => {
        const { text, value } = record;
        if (!isHit(value))
          return [record.fault ? record : faulty(record, "a record has no _source with an _id beside it")];
        noteIndex(value);
        return [new Exported({ text: memberOf(text, "_source") as string, value: value._source }, value)];
      };
      const pairs = pairer(faulty, noteIndex);
      // The columns of folders are not added: these files hold whole documents.
      const records = await json.read({ ...reading, screen: new Screen([], {}) });
      return pipe(
        records,
        (batch) => [(batch as Verbatim[]).flatMap(kind === "bulk" ? pairs.next : unwrap)],
        () => [pairs.end()],
      );
    },
  };
}

/** Joins each action to the document on the line after it. */
function pairer(
  faulty: (record: Verbatim, reason: string) => Verbatim,
  note: (parameters: Json) => void,
): { next(record: Verbatim): Verbatim[]; end(): Verbatim[] } {
  let open: { record: Verbatim; name: string; parameters: Json } | undefined;
  const end = (): Verbatim[] => (open ? [faulty(open.record, "an action has no document after it")] : []);
  const next = (record: Verbatim): Verbatim[] => {
    const [name, parameters] = actionIn(record.value) ?? [];
    // No document looks like an action that names an id or an index.
    if (open && !(parameters && ("_id" in parameters || "_index" in parameters))) {
      const before = open;
      open = undefined;
      if (record.fault) return [record];
      if (before.name === "update") return [faulty(record, "an update has no index to be applied to")];
      if (before.parameters.pipeline) return [faulty(record, "an action names a pipeline, and a build runs none")];
      return [new Exported(record, before.parameters)];
    }
    if (!name || !parameters) return [record.fault ? record : faulty(record, "a document has no action before it")];
    const unfinished = end();
    note(parameters);
    open = name === "delete" ? undefined : { record, name, parameters };
    if (open) return unfinished;
    return [
      ...unfinished,
      parameters._id == null ? faulty(record, "a delete has no _id") : new Exported(record, parameters, true),
    ];
  };
  return { next, end };
}
