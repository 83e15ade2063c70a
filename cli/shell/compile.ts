import { type AnyNode, type ImportDeclaration, type Pattern, parse, type Token, tokTypes } from "acorn";
import type { TransformFailure, TransformResult } from "esbuild";
import { JobError, toFailure } from "../../core/base/errors/failure.ts";
import type { Cell } from "../../core/shell/mailbox.ts";
import { bundleModule, loadEsbuild } from "../../local/bundler.ts";
import { buildError } from "../../local/bundling/errors.ts";
import { sqlAsScript, sqlKeywordOf } from "./sql-entries.ts";

type Edit = [start: number, end: number, text: string];

const SOURCE_NAME = "shell";
const UNFINISHED = /end of file|Expected "\*\/"/;

/** Whether more lines could make `source` valid. */
export async function isUnfinished(source: string): Promise<boolean> {
  return transform(source).then(
    () => false,
    ({ errors: [error] = [] }: TransformFailure) =>
      UNFINISHED.test(error?.text) ||
      (error?.text === "Unterminated string literal" && source.split("`").length % 2 === 0),
  );
}

/** Whether an entry is a query. What is valid as TypeScript is that, unless its first word is a keyword in capitals. */
export async function isSql(entry: string): Promise<boolean> {
  const keyword = sqlKeywordOf(entry);
  return (
    keyword !== undefined &&
    (keyword === keyword.toUpperCase() ||
      /^\s*select[ \t]*\n/.test(entry) ||
      transform(entry).then(
        () => false,
        () => true,
      ))
  );
}

/** Turns what was entered into a cell. What does not parse, or cannot be imported, is a `JobError`. */
export async function compile(entry: string, linesBefore: number): Promise<Cell> {
  const source = (await isSql(entry)) ? sqlAsScript(entry) : entry;
  const { code, map } = await transform(source).catch(({ errors: [{ location, ...error }] }: TransformFailure) =>
    Promise.reject(buildError({ ...error, location: location && { ...location, line: location.line + linesBefore } })),
  );
  const tokens: Token[] = [];
  const { body } = parseModule(code, tokens);
  const specifiers = new Set<string>();
  const importing = (specifier: unknown): string => {
    specifiers.add(specifier as string);
    return `__import(${JSON.stringify(specifier)})`;
  };

  const edits: Edit[] = body.flatMap((node): Edit[] => {
    if (node.type === "ImportDeclaration")
      return [[node.start, node.end, bindings(node, importing(node.source.value))]];
    if (node.type === "ExportNamedDeclaration") return [[node.start, node.declaration?.start ?? node.end, ""]];
    if (node.type === "ExportDefaultDeclaration") return [[node.start, node.declaration.start, "__value = "]];
    if (node !== body.at(-1) || node.type !== "ExpressionStatement") return [];
    return [
      [node.start, node.start, "__value = ("],
      [node.end - 1, node.end, ");"],
    ];
  });
  for (const [i, { type, start }] of tokens.entries()) {
    const [open, name, close] = tokens.slice(i + 1, i + 4);
    if (type !== tokTypes._import || open?.type !== tokTypes.parenL) continue;
    if (name.type !== tokTypes.string || close.type !== tokTypes.parenR) continue;
    edits.push([start, close.end, `Promise.resolve(${importing((name as Token & { value: string }).value)})`]);
  }

  const modules: Cell["modules"] = {};
  for (const specifier of specifiers) modules[specifier] = await moduleOf(specifier);
  return { code: applied(edits, code), map, linesBefore, names: [...new Set(body.flatMap(declaredBy))], modules };
}

/** At a prompt `{ a: 1 }` is an object and not a block, and `.count()` goes on from the last result. */
async function transform(source: string): Promise<TransformResult> {
  const strip = (text: string): Promise<TransformResult> =>
    loadEsbuild().transform(text, {
      loader: "ts",
      target: "node20",
      sourcemap: "external",
      sourcefile: SOURCE_NAME,
      logLevel: "silent",
      // A later cell may be the one to use an import.
      tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
    });
  if (/^\s*\{.*\}\s*$/s.test(source)) return strip(`(${source})`).catch(() => strip(source));
  return strip(/^\s*\.[A-Za-z_$]/.test(source) ? `$$${source.trimStart()}` : source);
}

function parseModule(code: string, onToken: Token[]): ReturnType<typeof parse> {
  try {
    return parse(code, { ecmaVersion: "latest", sourceType: "module", onToken });
  } catch (error) {
    const message = `Syntax error: ${(error as Error).message.replace(/ \(\d+:\d+\)$/, "")}.`;
    throw new JobError({ name: "SyntaxError", code: "invalid", message, frames: [] });
  }
}

function bindings({ specifiers }: ImportDeclaration, module: string): string {
  const declarations = specifiers.map((each) => {
    if (each.type === "ImportNamespaceSpecifier") return `const ${each.local.name} = ${module};`;
    const imported = each.type === "ImportSpecifier" ? each.imported : undefined;
    const name = imported ? (imported.type === "Identifier" ? imported.name : imported.value) : "default";
    return `const ${each.local.name} = ${module}[${JSON.stringify(name)}];`;
  });
  return declarations.join(" ");
}

async function moduleOf(specifier: string): Promise<Cell["modules"][string]> {
  try {
    const { hash, bytes } = await bundleModule(specifier, process.cwd());
    return { hash, bundle: JSON.parse(Buffer.from(bytes).toString()) };
  } catch (error) {
    const failure = toFailure(error);
    throw new JobError({ ...failure, frames: failure.frames.filter(({ file }) => !file.endsWith("lambent:entry")) });
  }
}

function declaredBy(node: AnyNode | Pattern | null | undefined): string[] {
  switch (node?.type) {
    case "Identifier":
      return [node.name];
    case "ImportDeclaration":
      return node.specifiers.map(({ local }) => local.name);
    case "ExportNamedDeclaration":
      return declaredBy(node.declaration);
    case "FunctionDeclaration":
    case "ClassDeclaration":
      return declaredBy(node.id);
    case "VariableDeclaration":
      return node.declarations.flatMap(({ id }) => declaredBy(id));
    case "ObjectPattern":
      return node.properties.flatMap((each) => declaredBy(each.type === "Property" ? each.value : each));
    case "ArrayPattern":
      return node.elements.flatMap(declaredBy);
    case "RestElement":
      return declaredBy(node.argument);
    case "AssignmentPattern":
      return declaredBy(node.left);
    default:
      return [];
  }
}

/** Every line stays where it was, so the source map still holds. */
function applied(edits: Edit[], code: string): string {
  return edits
    .sort(([aStart, aEnd], [bStart, bEnd]) => bStart - aStart || bEnd - aEnd)
    .reduce((text, [start, end, put]) => {
      const breaks = text.slice(start, end).replace(/[^\n]/g, "");
      return text.slice(0, start) + put + breaks + text.slice(end);
    }, code);
}
