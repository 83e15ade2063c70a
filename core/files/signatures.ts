// biome-ignore-all lint/suspicious/noControlCharactersInRegex: they match the bytes of binary formats.
import { asBuffer } from "../base/codec/bytes.ts";

/** A kind of file that is not text. */
export interface Signature {
  /** With its article. */
  name: string;
  remedy: string;
}

const UNPACK = "Unpack it first, or pack it with gzip, zstd or bzip2";
const CONVERT = "Save its data as Parquet, CSV or JSON";
const LEAVE_OUT = 'Leave it out, with a path such as "folder/*.csv"';
const archive = (ending: string): string =>
  `An archive is opened if its name ends in ${ending} and it is not inside another`;

/** Matched against a file's first bytes, as Latin-1. */
const SIGNATURES: [start: RegExp, name: string, remedy: string][] = [
  [/^PAR[1E]/, "a Parquet file", "Read it with sc.parquetFile"],
  [/^Obj\x01/, "an Avro file", "Read it with sc.avroFile"],
  [/^ORC/, "an ORC file", CONVERT],
  [/^(ARROW1|FEA1|\xff{4}..\0\0\x10\0\0\0)/s, "an Arrow or Feather file", CONVERT],
  [/^SEQ[\x01-\x06]/, "a Hadoop SequenceFile", CONVERT],
  [/^RCF\x01/, "a Hive RCFile", CONVERT],
  [/^PK\x03\x04.*opendocument/s, "an OpenDocument file", "Save it as .xlsx or CSV"],
  [
    /^PK\x03\x04.{26}(\[Content_Types\]|_rels\/|xl\/|docProps\/)/s,
    "an Office file",
    "Read a workbook with sc.xlsxFile",
  ],
  [/^PK(\x03\x04|\x05\x06)/, "a zip archive", archive(".zip")],
  [/^.{257}ustar/s, "a tar archive", archive(".tar, .tgz, .tar.gz, .tar.bz2 or .tar.zst")],
  [/^\xd0\xcf\x11\xe0/, "an old Office file (.xls), or one with a password", "Save it as .xlsx with no password"],
  [/^\x1f\x8b/, "a gzip archive", "Unpack it first"],
  [/^\x28\xb5\x2f\xfd/, "a zstd archive", "Unpack it first"],
  [/^BZh\d1AY/, "a bzip2 archive", "Unpack it first"],
  [/^\xfd7zXZ/, "an xz archive", UNPACK],
  [/^\x04\x22\x4d\x18/, "an LZ4 archive", UNPACK],
  [/^\x89LZO/, "an LZO archive", UNPACK],
  [/^LZIP\x01/, "an lzip archive", UNPACK],
  [/^\x1f\x9d/, "a compress (.Z) archive", UNPACK],
  [/^7z\xbc\xaf/, "a 7z archive", UNPACK],
  [/^Rar!/, "a RAR archive", UNPACK],
  [/^SQLite format 3/, "an SQLite database", CONVERT],
  [/^.{8}DUCK/s, "a DuckDB database", CONVERT],
  [/^(PGDMP|PGCOPY\n)/, "a binary dump of PostgreSQL", 'Dump it with COPY as text, and pass { dialect: "postgres" }'],
  [/^\x89HDF/, "an HDF5 file", CONVERT],
  [/^<stata_dta>/, "a Stata file", CONVERT],
  [/^\x93NUMPY/, "a NumPy file", CONVERT],
  [/^\x80[\x02-\x05]/, "a Python pickle", CONVERT],
  [/^\xe0\x01\0\xea/, "a binary Ion file", CONVERT],
  [/^%PDF-\d/, "a PDF file", LEAVE_OUT],
  [/^\x89PNG/, "a PNG image", LEAVE_OUT],
  [/^\xff\xd8\xff/, "a JPEG image", LEAVE_OUT],
  [/^GIF8[79]a/, "a GIF image", LEAVE_OUT],
  [/^\x7fELF/, "a program", LEAVE_OUT],
];
/** Text has none of these, bar the odd stray one. */
const CONTROL = /[\0-\x06\x0e-\x19]/g;

/** What a file is, from its first 512 bytes and its name, if it is a binary format that has a name. */
export function signatureOf(head: Uint8Array, file: string): Signature | undefined {
  const start = asBuffer(head).toString("latin1", 0, 512);
  // A line of text may start with "ORC".
  if (!start.match(CONTROL) && !start.startsWith("%PDF-")) return undefined;
  const [, name, remedy] = SIGNATURES.find(([pattern]) => pattern.test(start)) ?? [];
  if (name && remedy) return { name, remedy };
  if (/\.(lz4|lzo(_deflate)?)$/i.test(file)) return { name: "packed with Hadoop's LZ4 or LZO", remedy: UNPACK };
  return /\.(csv|txt)\.metadata$/.test(file) ? { name: "Athena's metadata of a result", remedy: LEAVE_OUT } : undefined;
}

/** Whether bytes that are not UTF-8 are too full of control characters to be text in some code page. */
export function looksBinary(head: Uint8Array): boolean {
  return (asBuffer(head).toString("latin1").match(CONTROL)?.length ?? 0) > Math.max(head.length / 32, 2);
}
