import { SourceMap, type SourceMapPayload } from "node:module";
import { EMPTY_SPREAD, mappedColumn } from "./inserted-code.ts";
import { parseStack, type SourceLocation, type SourceLocator } from "./source-locator.ts";

const LONGEST_EXCERPT = 200;
const NOT_THE_USERS = /(^|\/)node_modules\/|^lambent[\w-]*:/;

/** Maps the frames of the script named `script` back to their sources. The map is parsed when first needed. */
export function mappedLocator(script: string, mapJson: string, code = ""): SourceLocator {
  let payload: SourceMapPayload | undefined;
  let map: SourceMap | undefined;
  let codeLines: string[] | undefined;
  const lines = new Map<string, string[]>();

  const original = ({ line, column, name }: SourceLocation): SourceLocation[] => {
    payload ??= JSON.parse(mapJson) as SourceMapPayload;
    map ??= new SourceMap(payload);
    codeLines ??= code.includes(EMPTY_SPREAD) ? code.split("\n") : [];
    const entry = map.findEntry(line - 1, mappedColumn(codeLines[line - 1] ?? "", column - 1));
    if (!("originalSource" in entry) || !entry.originalSource || NOT_THE_USERS.test(entry.originalSource)) return [];
    const file = entry.originalSource;
    if (!lines.has(file)) lines.set(file, (payload.sourcesContent?.[payload.sources.indexOf(file)] ?? "").split("\n"));
    return [
      {
        file,
        line: entry.originalLine + 1,
        column: entry.originalColumn + 1,
        name: name?.replace(/^Object\.(<anonymous>)?/, "") || undefined,
        excerpt: excerptOf(lines.get(file)?.[entry.originalLine]),
      },
    ];
  };
  return (stack) => parseStack(stack).flatMap((frame) => (frame.file === script ? original(frame) : []));
}

/** The first line of the user's that imports a package, if any does. */
export function importOf(name: string, mapJson: string): SourceLocation[] {
  const { sources, sourcesContent = [] } = JSON.parse(mapJson) as SourceMapPayload;
  const imports = (line: string): boolean =>
    /\b(from|import|require)\b/.test(line) && line.split(/["']/).some((text) => `${text}/`.startsWith(`${name}/`));
  for (const [i, file] of sources.entries()) {
    const lines = NOT_THE_USERS.test(file) ? [] : (sourcesContent[i] ?? "").split("\n");
    const at = lines.findIndex(imports);
    if (at >= 0) return [{ file, line: at + 1, column: 1, excerpt: excerptOf(lines[at]) }];
  }
  return [];
}

/** An excerpt goes into errors and the journal, so a credential that is written out in the line is left out. */
function excerptOf(line: string | undefined): string | undefined {
  return line
    ?.trim()
    .slice(0, 4 * LONGEST_EXCERPT)
    .replace(/\b(apiKey|password|authorization)(["']?\s*[:=]\s*)(["'`]).*?(\3|$)/gi, "$1$2$3…$3")
    .replace(/(:\/\/)[^\s/@"'`]+@/g, "$1…@")
    .slice(0, LONGEST_EXCERPT);
}
