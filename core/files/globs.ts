import picomatch from "picomatch/posix.js";

/** What makes a path a glob. */
export const WILDCARD = /[*?[{]/;

/** Parentheses are common in file names, as in `report (1).csv`. They are a group only after `!`, `@` or `+`, or around a `|`. */
const PLAIN_PARENTHESES = /(?<![!@+\\])\(([^()|]*)\)/g;

/** Whether a glob names a path. */
export function globMatcher(glob: string): (path: string) => boolean {
  // Without `posix`, `[!a]` is a class that has `!` and `a`.
  return picomatch(glob.replace(PLAIN_PARENTHESES, "[(]$1[)]"), { dot: true, posix: true });
}

/** Whether a glob names a path, or a folder that the path is in. One that ends in `/` names only folders. */
export function pathMatcher(glob: string): (path: string) => boolean {
  const [matches, onlyFolders] = [globMatcher(glob.replace(/\/+$/, "")), glob.endsWith("/")];
  return (path) => {
    const names = path.split("/").slice(0, onlyFolders ? -1 : undefined);
    return names.some((_, depth) => matches(names.slice(0, depth + 1).join("/")));
  };
}

/** What every name starts with that fits one level of a glob. */
export function literalStart(level: string): string {
  if (level.startsWith("!")) return "";
  return level.replace(/[!@+]?[*?[{(\\|"].*/s, (rest) => (/^[!@+][^(]/.test(rest) ? rest[0] : ""));
}
