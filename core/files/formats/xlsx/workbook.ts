import { join } from "node:path/posix";
import { describeBytes } from "../../../base/errors/describe.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import { type Member, membersOf } from "../../archives/members.ts";
import type { FileReader } from "../../file-reader.ts";
import { notOfFormat } from "../foreign.ts";
import { parseXml, type XmlHandler } from "./xml.ts";

/** What a number means, by the format of its cell. */
export type NumberKind = "number" | "date" | "time" | "duration";

/** A workbook is a zip archive of XML files. This is all but its sheets' cells. */
export interface Workbook {
  sheets: { name: string; hidden: boolean; part?: Member }[];
  strings: string[];
  /** By the index of a cell's style. */
  kinds: NumberKind[];
  /** Its days are counted from 1904, as old Excel for the Mac did. */
  from1904: boolean;
}

/** Built in, and so not spelt out. Those from 27 on are East Asian. */
const BUILT_IN: [from: number, to: number, kind: NumberKind][] = [
  [14, 17, "date"],
  [18, 21, "time"],
  [22, 22, "date"],
  [27, 31, "date"],
  [32, 33, "time"],
  [34, 36, "date"],
  [45, 45, "time"],
  [46, 46, "duration"],
  [47, 47, "time"],
  [50, 58, "date"],
];

export async function openWorkbook(reader: FileReader, room: number): Promise<Workbook> {
  const foreign = (): Promise<Error> => notOfFormat(reader, "an Excel workbook", "xlsx");
  if (Buffer.from(await reader.read(0, 2)).toString("latin1") !== "PK") throw await foreign();
  const parts = new Map<string, Member>();
  for await (const member of membersOf(reader)) parts.set(member.name.toLowerCase(), member);
  const read = async (part: Member | undefined, handler: XmlHandler): Promise<void> => {
    if (part) for await (const _ of parseXml(await part.body(), handler));
  };
  const relations = async (folder: string, file: string): Promise<{ id?: string; type: string; path: string }[]> => {
    const found: Awaited<ReturnType<typeof relations>> = [];
    await read(parts.get(join(folder, "_rels", `${file}.rels`)), {
      open(name, attribute) {
        const target = attribute("Target")?.toLowerCase();
        if (name !== "Relationship" || !target) return;
        const path = target.startsWith("/") ? target.slice(1) : join(folder, target);
        found.push({ id: attribute("Id"), type: attribute("Type")?.split("/").at(-1) ?? "", path });
      },
    });
    return found;
  };
  const main = (await relations("", "")).find(({ type }) => type === "officeDocument")?.path ?? "xl/workbook.xml";
  if (main.endsWith(".bin"))
    throw new LambentError("input", `${reader.name} is a binary workbook (.xlsb). Save it as .xlsx.`);
  if (!parts.has(main)) throw await foreign();
  const cut = main.lastIndexOf("/") + 1;
  const related = await relations(main.slice(0, cut), main.slice(cut));
  const partOf = (test: (relation: (typeof related)[number]) => boolean): Member | undefined =>
    parts.get(related.find(test)?.path ?? "");

  const book: Workbook = { sheets: [], strings: [], kinds: [], from1904: false };
  await read(parts.get(main), {
    open(name, attribute) {
      if (name === "workbookPr") book.from1904 ||= ["1", "true"].includes(attribute("date1904") ?? "");
      const part = name === "sheet" && partOf(({ id, type }) => id === attribute("id") && type === "worksheet");
      if (part)
        book.sheets.push({ name: attribute("name") ?? "", hidden: /hidden/i.test(attribute("state") ?? ""), part });
    },
  });
  if (book.sheets.length === 0) throw new LambentError("input", `${reader.name} is no workbook with a sheet of cells.`);
  await read(
    partOf(({ type }) => type === "styles"),
    stylesHandler(book.kinds),
  );
  let size = 0;
  const text = new RichText();
  await read(
    partOf(({ type }) => type === "sharedStrings"),
    {
      open: (name) => text.open(name),
      close(name, piece) {
        text.close(name, piece);
        if (name !== "si") return;
        book.strings.push(text.take());
        size += 32 + book.strings[book.strings.length - 1].length;
        if (size <= room) return;
        const problem = `${reader.name} has more than ${describeBytes(room)} of different texts, which a task must hold at once.`;
        throw new LambentError("limit", `${problem} Give workers more memory, or save it as CSV.`);
      },
    },
  );
  return book;
}

/** Gathers the runs of one string, less the guides to its pronunciation. */
export class RichText {
  private text = "";
  private phonetic = false;

  open(name: string): void {
    this.phonetic ||= name === "rPh";
  }

  close(name: string, piece: string): void {
    if (name === "rPh") this.phonetic = false;
    if (name === "t" && !this.phonetic) this.text += piece;
  }

  take(): string {
    const { text } = this;
    this.text = "";
    return unescaped(text);
  }
}

/** XML cannot hold control characters, so Excel writes them as `_x000D_`. */
export function unescaped(text: string): string {
  return text.replace(/_x([\da-fA-F]{4})_/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
}

function stylesHandler(kinds: NumberKind[]): XmlHandler {
  const codes = new Map<number, string>();
  let section = "";
  return {
    open(name, attribute) {
      if (["numFmts", "cellXfs", "cellStyleXfs", "dxfs"].includes(name)) section = name;
      const id = Number(attribute("numFmtId") ?? 0);
      if (name === "numFmt" && section === "numFmts") codes.set(id, attribute("formatCode") ?? "");
      if (name !== "xf" || section !== "cellXfs") return;
      const code = codes.get(id);
      kinds.push(
        code === undefined ? (BUILT_IN.find(([from, to]) => id >= from && id <= to)?.[2] ?? "number") : kindOf(code),
      );
    },
  };
}

function kindOf(code: string): NumberKind {
  const unquoted = code.replace(/"[^"]*"|[\\_*]./g, "").split(";")[0];
  if (/\[(h+|m+|s+)\]/i.test(unquoted)) return "duration";
  const letters = unquoted.replace(/\[[^\]]*\]|general|am\/pm/gi, "");
  if (/[yd]/i.test(letters)) return "date";
  return /[hs]/i.test(letters) ? "time" : /m/i.test(letters) ? "date" : "number";
}
