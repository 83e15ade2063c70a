import { pipe } from "../../../base/streams/flow.ts";
import type { Operation } from "../../../engine/lineage/lineage.ts";
import { csvFormat } from "../../../files/formats/csv/format.ts";
import type { CsvColumn } from "../../../files/formats/csv/inference.ts";
import type { CsvOptions } from "../../../files/formats/csv/options.ts";
import { Verbatim } from "../../../files/formats/json/verbatim.ts";
import type { RecordFormat } from "../../../files/formats/records.ts";
import { type BadRecord, Screen } from "../../../files/formats/screen.ts";
import type { Json } from "../mapping/definition.ts";
import { loadDefinition } from "../mapping/mapping-file.ts";
import type { EsSnapshotOptions } from "../options.ts";
import { documentOf } from "./typed-rows.ts";

const TEXTUAL = /keyword|text|wildcard|version|search_as_you_type|completion|^ip$/;

/**
 * CSV for a build. A column that the mapping has as text stays as it was written, and so does an id such as 1.10. With
 * `rejects`, a bad record goes on to those.
 */
export function csvDocuments(
  operation: Operation,
  options: CsvOptions,
  build: EsSnapshotOptions,
): RecordFormat<CsvColumn[] | undefined> {
  const csv = csvFormat(operation, options);
  const keys = [build.idField ?? "_id", build.routingField ?? "_routing"];
  return {
    ...csv,
    async plan(cut, run, folders) {
      const { mappings } = await run.remember("mapping for CSV", () => loadDefinition(run.files, build));
      const { partitions, plan } = (await csv.plan?.(cut, run, folders)) ?? { partitions: cut };
      const isText = ({ name, type }: CsvColumn): boolean =>
        TEXTUAL.test(typeAt(mappings, name)) || (keys.includes(name) && type === "double");
      return {
        partitions,
        plan: plan?.map((column) => (isText(column) ? { name: column.name, type: "string" } : column)),
      };
    },
    async read(reading) {
      const { task, range, plan = [], screen: given } = reading;
      const [file, faults] = [task.files.url(range.file), [] as Verbatim[]];
      const setAside = ({ record, reason }: BadRecord): void =>
        void faults.push(new Verbatim(record, undefined, { file, reason }));
      const screen =
        build.rejects === undefined ? given : new Screen(given.folders, { setAside, log: (line) => given.note(line) });
      const schema = Object.fromEntries(plan.map(({ name, type }) => [name, type]));
      const documents = (rows: unknown[]): unknown[][] => [
        [...rows.map((row) => documentOf(row, schema)), ...faults.splice(0)],
      ];
      return pipe(await csv.read({ ...reading, screen }), documents, () => [faults]);
    },
  };
}

/** A column `a.b` is the field `b` of the object `a`. */
function typeAt({ properties = {} }: Json, name: string): string {
  const found = Object.entries(properties as Record<string, Json>).map(([field, spec]) =>
    field === name ? spec.type : name.startsWith(`${field}.`) && typeAt(spec, name.slice(field.length + 1)),
  );
  return String(found.find(Boolean) ?? "");
}
