import { LambentError } from "../base/errors/lambent-error.ts";
import { type Files, inside, type Path, prefixOf } from "../base/ports/paths.ts";
import type { Page, PageRequest, Skip, Store, StoredObject } from "../base/ports/store.ts";
import { mapParallel } from "../base/streams/parallel.ts";
import type { Run } from "../engine/lineage/run.ts";
import type { FolderChoice } from "./folder-levels.ts";
import { globMatcher, literalStart, pathMatcher, WILDCARD } from "./globs.ts";
import { isHidden, isMark, STAGING } from "./names.ts";
import { walk } from "./walk.ts";

export interface InputFile extends Path, StoredObject {
  /** How much of the key is the folder that it was found in. */
  root?: number;
  /** The columns that all its rows share, where those are not just the ones that its folders name. */
  shared?: [name: string, text: string | null][];
  /** What a manifest says of a file with no header. */
  header?: { names: string[]; types?: Record<string, "string">; urlEncoded?: string };
  /** Of an archive: a glob for the files in it that are wanted. */
  only?: string;
  /** Of a file in an archive, whose key is the archive's and then its own path. */
  member?: { archive: InputFile; index: number };
}

/** What one pattern names. */
export interface Listing {
  /** The folder that was searched. Undefined if the pattern is the name of a file. */
  folder?: Path;
  files: InputFile[];
  /** The keys of the files and folders met on the way that say something of their neighbours. */
  marks: Set<string>;
  /** A name that was passed over for being hidden, other than those that jobs leave. */
  hidden?: string;
  /** Whether a key in the folder is one that the pattern names. */
  matches(key: string): boolean;
}

/** The coordinator keeps the whole listing, in memory and in the journal. */
export const MAX_FILES = 2_000_000;
/** More folders are cheaper listed together than one by one. */
const FEW_CHOSEN = 64;
const THROUGH_ARCHIVE = /^(.*?\.(?:zip|tar|tgz|tbz2?|tar\.(?:gz|bz2|zst)))\/(.+)$/is;
/** How the errors start that say a path has no files. */
export const NO_MATCH = /^(There is no file or folder|No file matches)|is the output of a job that has not finished/;
const LEFT_BY_JOBS = /^(_SUCCESS|_temporary|_lambent|_committed|_started|\._SUCCESS|\.DS_Store$)/;

export interface Lister {
  files: Files;
  pageOf(store: Store, bucket: string | undefined, request: PageRequest): Promise<Page>;
  /** With it, only these files of a folder are kept, and they keep their times. */
  wants?(file: InputFile): boolean;
}

/** Most listings take fewer pages, and are not worth a second copy in the journal. */
const UNRECORDED_PAGES = 8;

/** A long listing keeps its pages in the journal under `name`, so that a coordinator which takes over goes on with it. */
export function listerFor(run: Run, name: string): Lister {
  let pages = 0;
  const pageOf: Lister["pageOf"] = (store, bucket, request) => {
    if (run.abandoned) return new Promise(() => {});
    const fetch = (): Promise<Page> => store.page?.(request) as Promise<Page>;
    return ++pages <= UNRECORDED_PAGES ? fetch() : run.remember(`${name} ${bucket} ${JSON.stringify(request)}`, fetch);
  };
  return { files: run.files, pageOf };
}

/**
 * What `patterns` name, in order. A pattern is a file, a folder (read at every depth, less the hidden names), a glob,
 * one of these and then a path inside an archive, or several with commas between. A name that exists is taken as it is.
 */
export async function listPatterns(lister: Lister, patterns: readonly string[]): Promise<Listing[]> {
  const found = await mapParallel([...patterns], 32, async (pattern): Promise<Listing[]> => {
    const parts = splitAtCommas(pattern);
    const literal = await listLiteral(lister, pattern);
    if (literal) return [literal];
    if (parts.length > 0 && parts[0] !== pattern) return listPatterns(lister, parts);
    return [(await listThroughArchives(lister, pattern)) ?? (await listGlob(lister, pattern))];
  });
  return found.flat();
}

/** What listing `root` would give, if it had only the chosen folders. */
export async function listChoice(lister: Lister, { root, folders, marks }: FolderChoice): Promise<Listing> {
  const wanted =
    folders.length > FEW_CHOSEN &&
    new Set(folders.flatMap((path) => path.split("/").map((name, depth) => `${depth} ${name}`)));
  const [{ length }, depth] = [prefixOf(root), folders[0].split("/").length];
  if (wanted) {
    const chosen = new Set(folders);
    const skip = (name: string, at: number): boolean => isHidden(name) || (at < depth && !wanted.has(`${at} ${name}`));
    return search(
      lister,
      root,
      skip,
      (key) => chosen.has(key.slice(length).split("/", depth).join("/")),
      folders[0].split("/").map(() => ""),
    );
  }
  const parts = await mapParallel(folders, 32, (path) => search(lister, inside(root, path), isHidden, () => true));
  const files = parts.flatMap((part) => part.files.map((file) => ({ ...file, root: length })));
  return {
    folder: root,
    files,
    marks: new Set([...marks, ...parts.flatMap((part) => [...part.marks])]),
    matches: () => true,
  };
}

function missing(problem: string): LambentError {
  return new LambentError("input", `${problem}. Check the path.`);
}

/** Commas inside braces belong to a glob. */
function splitAtCommas(pattern: string): string[] {
  return pattern
    .split(/,(?![^{]*\})/)
    .map((part) => part.trim())
    .filter((part) => part !== "");
}

/** On S3 an object and a folder can have one name. The folder is meant if a `/` follows, or the object is an empty marker. */
async function listLiteral(lister: Lister, pattern: string): Promise<Listing | undefined> {
  const { files } = lister;
  const path = files.parse(pattern);
  const store = await files.store(path);
  const file = path.key !== "" && (await store.stat(path.key));
  const asFile = file && { files: [{ bucket: path.bucket, ...file }], marks: new Set<string>(), matches: () => true };
  if (asFile && (!store.page || (file.size > 0 && !pattern.endsWith("/")))) return asFile;
  let hasFiles = false;
  const listing = await search(lister, path, isHidden, () => {
    hasFiles = true;
    return true;
  });
  if (hasFiles) return listing;
  if (asFile) return asFile;
  const names = await store.children(prefixOf(path));
  if (names?.length === 1 && names[0] === STAGING) {
    throw new LambentError("input", `${files.show(path)} is the output of a job that has not finished.`);
  }
  return names && listing;
}

/** Undefined unless the pattern leads through files, as `exports/*.zip/orders.csv` does. */
async function listThroughArchives(lister: Lister, pattern: string): Promise<Listing | undefined> {
  const [, outer, only] = THROUGH_ARCHIVE.exec(pattern) ?? [];
  if (!outer) return undefined;
  const listing = (await listLiteral(lister, outer)) ?? (await listGlob(lister, outer));
  const areFiles = listing.files.length > 0 && listing.files.every(({ key }) => THROUGH_ARCHIVE.test(`${key}/*`));
  const inFolder = listing.files.some(({ key, root = key.length }) => THROUGH_ARCHIVE.test(key.slice(root)));
  if (!areFiles || inFolder || (listing.folder && !WILDCARD.test(outer))) return undefined;
  return { ...listing, files: listing.files.map((file) => ({ ...file, only })) };
}

async function listGlob(lister: Lister, pattern: string): Promise<Listing> {
  const { files } = lister;
  if (!WILDCARD.test(pattern)) throw missing(`There is no file or folder at ${files.url(files.parse(pattern))}`);
  // The folder before the first wildcard is cut from the text, as the working folder's own name may hold brackets.
  const cut = pattern.lastIndexOf("/", pattern.search(WILDCARD)) + 1;
  const folder = files.parse(pattern.slice(0, cut) || ".");
  const glob = pattern.slice(cut).replace(/\/+$/, "");
  const levels = /\{[^}]*\//.test(glob) ? [] : glob.split("/");
  const fixed = levels.slice(0, levels.includes("**") ? levels.indexOf("**") : undefined);
  const fits = fixed.map(globMatcher);
  const skip = (name: string, depth: number): boolean =>
    (isHidden(name) && !/^[_.]/.test(fixed[depth] ?? "")) || fits[depth]?.(name) === false;

  const [matches, { length }] = [pathMatcher(pattern.slice(cut)), prefixOf(folder)];
  const listing = await search(lister, folder, skip, (key) => matches(key.slice(length)), fixed.map(literalStart));
  if (listing.files.length === 0) throw missing(`No file matches ${glob} in ${files.url(folder)}`);
  return listing;
}

async function search(
  { files, pageOf, wants }: Lister,
  folder: Path,
  skip: (name: string, depth: number) => boolean,
  matches: (key: string) => boolean,
  starts: string[] = [],
): Promise<Listing> {
  const listing: Listing = { folder, files: [], marks: new Set(), matches };
  const [bucket, prefix] = [folder.bucket, prefixOf(folder)];
  // The functions of an earlier release run later engines too, and their store does not say where a name is.
  const parentAt = (depth: number, name: string): string => {
    if (depth === 0) return prefix;
    const problem = `${files.show(folder)} holds ${name}, which this deployment's functions are too old to follow.`;
    throw new LambentError("invalid", `${problem} Deploy again, or name the folder that it is in.`);
  };
  const noting: Skip = (name, depth, parent) => {
    const skipped = skip(name, depth);
    // A hidden folder that the pattern asks for is read like any other.
    if (isMark(name) && (skipped || !isHidden(name))) listing.marks.add((parent ?? parentAt(depth, name)) + name);
    else if (skipped && isHidden(name) && !LEFT_BY_JOBS.test(name)) listing.hidden ??= name;
    return skipped;
  };
  const found = ({ modifiedAt, ...object }: StoredObject): void => {
    const file = { bucket, root: prefix.length, ...object, ...(wants && { modifiedAt }) };
    if (matches(object.key) && (wants?.(file) ?? true) && listing.files.push(file) > MAX_FILES) {
      throw new LambentError("limit", `An input has more than ${MAX_FILES} files. Read it in several jobs.`);
    }
  };
  const store = await files.store(folder);
  if (store.page) {
    await walk(prefix, { page: (request) => pageOf(store, bucket, request), skip: noting, starts, found });
    listing.files.sort((a, b) => (a.key < b.key ? -1 : 1));
    listing.marks = new Set([...listing.marks].sort());
  } else for await (const object of store.list(prefix, noting)) found(object);
  return listing;
}
