import picomatch from "picomatch/posix.js";
import { LambentError } from "../errors/lambent-error.ts";
import type { StoredObject } from "../ports/store.ts";
import { type Files, type Path, prefixOf } from "./paths.ts";

export interface InputFile extends Path, StoredObject {
  /** How much of the key is the folder that it was found in. */
  root?: number;
}

/** The coordinator keeps the whole listing, in memory and in the journal. */
const MAX_FILES = 2_000_000;
const GLOB = /[*?[{]/;
/** Where unfinished output lives, inside its folder. */
export const STAGING = "_temporary";

const isHidden = (name: string): boolean => name.startsWith("_") || name.startsWith(".");

/**
 * The files that `patterns` name, in order. A pattern is a file, a folder (read at every depth, less the names that
 * start with `_` or `.`), a glob, or several of these with commas between. A name that exists is taken as it is.
 */
export async function listInputs(files: Files, patterns: readonly string[]): Promise<InputFile[]> {
  const found: InputFile[][] = [];
  for (const pattern of patterns) {
    const parts = splitAtCommas(pattern);
    const literal = await listLiteral(files, files.parse(pattern));
    if (literal) found.push(literal);
    else if (parts.length > 0 && parts[0] !== pattern) found.push(await listInputs(files, parts));
    else if (GLOB.test(pattern)) found.push(await listGlob(files, pattern));
    else throw missing(`There is no file or folder at ${files.url(files.parse(pattern))}`);
  }
  return found.flat();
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

async function listLiteral(files: Files, path: Path): Promise<InputFile[] | undefined> {
  const store = await files.store(path);
  const file = path.key !== "" && (await store.stat(path.key));
  if (file) return [{ bucket: path.bucket, ...file }];
  const found = await gather(path, store.list(prefixOf(path), isHidden));
  if (found.length > 0) return found;
  const names = await store.children(prefixOf(path));
  if (names?.length === 1 && names[0] === STAGING) {
    throw new LambentError("input", `${files.show(path)} is the output of a job that has not finished.`);
  }
  return names && [];
}

async function listGlob(files: Files, pattern: string): Promise<InputFile[]> {
  // The folder before the first wildcard is cut from the text, as the working folder's own name may hold brackets.
  const cut = pattern.lastIndexOf("/", pattern.search(GLOB)) + 1;
  const folder = files.parse(pattern.slice(0, cut) || ".");
  const glob = pattern.slice(cut).replace(/\/+$/, "");
  const matches = picomatch(glob, { dot: true });
  const levels = /\{[^}]*\//.test(glob) ? [] : glob.split("/");
  const fixed = levels.slice(0, levels.includes("**") ? levels.indexOf("**") : undefined);
  const fits = fixed.map((level) => picomatch(level, { dot: true }));
  const skip = (name: string, depth: number): boolean =>
    (isHidden(name) && !isHidden(fixed[depth] ?? "")) || fits[depth]?.(name) === false;

  const prefix = prefixOf(folder);
  const found = await gather(folder, (await files.store(folder)).list(prefix, skip), (key) => {
    const names = key.slice(prefix.length).split("/");
    return names.some((_, depth) => matches(names.slice(0, depth + 1).join("/")));
  });
  if (found.length === 0) throw missing(`No file matches ${glob} in ${files.url(folder)}`);
  return found;
}

async function gather(
  folder: Path,
  objects: AsyncIterable<StoredObject>,
  wanted: (key: string) => boolean = () => true,
): Promise<InputFile[]> {
  const found: InputFile[] = [];
  const [bucket, root] = [folder.bucket, prefixOf(folder).length];
  for await (const object of objects) {
    if (wanted(object.key) && found.push({ bucket, root, ...object }) > MAX_FILES) {
      throw new LambentError("limit", `An input has more than ${MAX_FILES} files. Read it in several jobs.`);
    }
  }
  return found;
}
