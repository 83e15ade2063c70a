import { LambentError } from "../../errors/lambent-error.ts";
import { type Evidence, evidenceOf, isInDoubt, isSettled, markOf, NO_EVIDENCE, typeOf } from "../schema/evidence.ts";
import type { DecimalMark, TextType } from "../schema/text-values.ts";
import { own, type ScalarType } from "../schema/types.ts";
import type { CsvRange } from "./csv-range.ts";
import type { CsvOptions } from "./options.ts";
import { isBlank } from "./parser.ts";

export interface CsvColumn {
  name: string;
  type: ScalarType;
  mark?: DecimalMark;
}

/** What one range says of its columns, if it starts outside quotes. */
export interface Sample {
  names: string[];
  evidence: Evidence[];
  /** By column, the first value that left the decimal mark in doubt. */
  doubts: Map<number, { value: string; line: number }>;
  lines: number;
  endsInside: boolean;
}

/** Looks at every row. Bad ones are passed over: the real reading deals with them. */
export async function sampleOf(csv: CsvRange, { nullValue, decimal }: CsvOptions): Promise<Sample> {
  const { names, separator } = csv.dialect;
  const evidence = names.map(() => NO_EVIDENCE);
  const doubts: Sample["doubts"] = new Map();
  const parser = csv.parser((fields, line, problem) => {
    if (problem || csv.misshapen(fields) || isBlank(fields)) return;
    for (let i = Math.min(fields.length, evidence.length) - 1; i >= 0; i--) {
      const value = fields[i];
      const before = evidence[i];
      if (value === null || isSettled(before) || value === nullValue) continue;
      evidence[i] &= evidenceOf(value, separator, decimal);
      if (evidence[i] !== before && isInDoubt(evidence[i]) && !isInDoubt(before)) doubts.set(i, { value, line });
    }
  });
  for await (const text of await csv.pieces(parser)) parser.feed(text);
  return { names, evidence, doubts, lines: parser.lines, endsInside: parser.inside };
}

/** One type for each column of all the files. Each sample comes with its file's name and whether it starts that file. */
export function columnsOf(
  samples: [file: string, first: boolean, Sample][],
  given: Record<string, TextType>,
): CsvColumn[] {
  const columns = new Map<string, { evidence: Evidence; doubt?: string }>();
  let before = 0;
  for (const [file, first, { names, evidence, doubts, lines }] of samples) {
    if (first) before = 0;
    for (const [i, name] of names.entries()) {
      const column = columns.get(name) ?? { evidence: NO_EVIDENCE };
      const doubt = doubts.get(i);
      column.evidence &= evidence[i];
      column.doubt ??= doubt && `${file}:${before + doubt.line} has ${doubt.value.trim()} in the column "${name}"`;
      columns.set(name, column);
    }
    before += lines;
  }
  // The other columns settle a doubt, if they agree.
  const marks = new Set(
    [...columns].flatMap(([name, { evidence }]) => (own(given, name) === "string" ? [] : (markOf(evidence) ?? []))),
  );
  const shared = marks.size === 1 ? [...marks][0] : undefined;
  return [...columns].map(([name, { evidence, doubt }]) => {
    const type = own(given, name) ?? typeOf(evidence);
    if (isInDoubt(evidence) && !shared && (type === "double" || type === "long")) {
      const choices = `{ decimal: "." } or { decimal: "," }, or keep it as text with { types: { ${JSON.stringify(name)}: "string" } }`;
      throw new LambentError("input", `${doubt}, which could have thousands or decimals. Pass ${choices}.`);
    }
    return { name, type, mark: markOf(evidence) ?? shared };
  });
}
