import { own } from "../../../base/codec/fields.ts";
import { describe } from "../../../base/errors/describe.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import type { ScalarType } from "../../../base/schema/types.ts";
import {
  CODE,
  type Evidence,
  evidenceOf,
  isInDoubt,
  isSettled,
  isTyped,
  markOf,
  NO_EVIDENCE,
  typeOf,
} from "../schema/evidence.ts";
import type { DecimalMark, TextType } from "../schema/text-values.ts";
import type { CsvRange } from "./csv-range.ts";
import { knownLine, parseUnknown } from "./known-lines.ts";
import type { CsvOptions } from "./options.ts";

export interface CsvColumn {
  name: string;
  type: ScalarType;
  mark?: DecimalMark;
  /** Why it is text, if it looks as if it was meant to be numbers. It is logged when that file is read. */
  warning?: { file: string; text: string };
}

type Sighting = { value: string; line: number };

/** Parsers differ on a NUL, a byte-order mark that starts a line, and a CR by itself. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: it looks for just those
const IRREGULAR = /[\x00\ufeff]|\r(?!\n)/;
const FIRST_ROWS = 100;
/** A short file is parsed sooner than a pattern is compiled for it. */
const SKIMMED_FROM = 1000;
/** Matching a longer line may take more stack than there is. */
const LONGEST_SKIMMED = 1 << 18;

/** What one range says of its columns, if it starts outside quotes. */
interface Sample {
  names: string[];
  /** Those that the file's format gives. */
  types: Record<string, TextType>;
  evidence: Evidence[];
  /** By column, the first value that left the decimal mark in doubt, and the first that made it text. */
  doubts: Map<number, Sighting>;
  spoilers: Map<number, Sighting>;
  /** By column, how many more of the first values are numbers or booleans than are not. */
  typed: number[];
  lines: number;
  endsInside: boolean;
  /** Any parser of RFC 4180 would find the same rows in it, and the reader would have nothing to say of them. */
  isRegular: boolean;
}

/** Looks at every row. Bad ones are passed over: the real reading deals with them. */
export async function sampleOf(csv: CsvRange, { decimal }: CsvOptions): Promise<Sample> {
  const { names, separator, nullValue, database, types = {} } = csv.dialect;
  const proofOf = (value: string): Evidence =>
    database && !decimal ? dumpedEvidenceOf(value) : evidenceOf(value, separator, decimal);
  const evidence = names.map(() => NO_EVIDENCE);
  const typed = names.map(() => 0);
  const [doubts, spoilers] = [new Map<number, Sighting>(), new Map<number, Sighting>()];
  let rows = 0;
  let isRegular = csv.hasPlainSyntax;
  const parser = csv.parser((fields, line, problem) => {
    const passed = csv.passedOver(fields);
    if (problem || passed === "dropped" || (fields.length !== names.length && !(passed && fields[0] === null)))
      isRegular = false;
    if (problem || passed || csv.misshapen(fields)) return;
    const early = rows++ < FIRST_ROWS;
    for (let i = Math.min(fields.length, evidence.length) - 1; i >= 0; i--) {
      const value = fields[i];
      const before = evidence[i];
      if (value === null || (isSettled(before) && !early) || value === nullValue) continue;
      const proof = proofOf(value);
      if (early) typed[i] += isTyped(proof) ? 1 : -1;
      evidence[i] &= proof;
      if (evidence[i] === before) continue;
      if (isInDoubt(evidence[i]) && !isInDoubt(before)) doubts.set(i, { value, line });
      if (isSettled(evidence[i]) && !isSettled(before)) spoilers.set(i, { value: value.slice(0, 60), line });
    }
  });
  const parse = (text: string): void => {
    isRegular &&= !IRREGULAR.test(text);
    parser.feed(text);
  };
  let known = { evidence: "", line: /(?!)/y };
  for await (const text of await csv.pieces(parser)) {
    if (rows < SKIMMED_FROM || !csv.hasPlainSyntax || text.length > LONGEST_SKIMMED) {
      parse(text);
      continue;
    }
    if (known.evidence !== evidence.join())
      known = { evidence: evidence.join(), line: knownLine(evidence, proofOf, csv.dialect) };
    parseUnknown(text, known.line, parser, parse);
  }
  const endsInside = parser.inside;
  parser.finish();
  return {
    names,
    types,
    evidence,
    doubts,
    spoilers,
    typed,
    lines: parser.lines,
    endsInside,
    isRegular: isRegular && !parser.isLenient,
  };
}

/** A database writes a number with a point and no commas. MySQL writes large doubles as 1e15, which is then no code. */
function dumpedEvidenceOf(value: string): Evidence {
  return value.includes(",") ? 0 : evidenceOf(value.replace(/^(-?\d)(?=e(1[5-9]|[2-9]\d|\d{3})$)/, "$1.0"), ",", ".");
}

/** One type for each column of all the files. Each sample comes with its file's name and whether it starts that file. */
export function columnsOf(
  samples: [file: string, first: boolean, Sample][],
  usersTypes: Record<string, TextType>,
): CsvColumn[] {
  const given = { ...Object.fromEntries(samples.flatMap(([, , { types }]) => Object.entries(types))), ...usersTypes };
  const columns = new Map<string, { evidence: Evidence; typed: number; doubt?: string } & Pick<CsvColumn, "warning">>();
  let before = 0;
  for (const [file, first, { names, evidence, doubts, spoilers, typed, lines }] of samples) {
    if (first) before = 0;
    for (const [i, name] of names.entries()) {
      const column = columns.get(name) ?? { evidence: NO_EVIDENCE, typed: 0 };
      const [doubt, spoiler] = [doubts.get(i), spoilers.get(i)];
      if (spoiler && !isSettled(column.evidence) && !CODE.test(spoiler.value)) {
        const cause = `${file}:${before + spoiler.line}: the column "${name}" is read as text because of ${describe(spoiler.value)}.`;
        column.warning = {
          file,
          text: `${cause} If it should not be, pass { nullValue }, or { types } with { rejects }.`,
        };
      }
      column.typed += typed[i];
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
  return [...columns].map(([name, { evidence, typed, doubt, warning }]) => {
    const type = own(given, name) ?? typeOf(evidence);
    if (isInDoubt(evidence) && !shared && (type === "double" || type === "long")) {
      const choices = `{ decimal: "." } or { decimal: "," }, or keep it as text with { types: { ${JSON.stringify(name)}: "string" } }`;
      throw new LambentError("input", `${doubt}, which could have thousands or decimals. Pass ${choices}.`);
    }
    return {
      name,
      type,
      mark: markOf(evidence) ?? shared,
      warning: typed > 0 && !own(given, name) ? warning : undefined,
    };
  });
}
