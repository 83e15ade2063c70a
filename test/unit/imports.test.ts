import { existsSync, readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

/** A folder may import from itself and from those before it. */
const LAYERS = ["core", "functions", "local", "infra", "cli"];

/** Inside core, leaving out imports of types. `service` is the HTTP API, which the engine knows nothing of. */
const CORE =
  "errors ports codec keys workspace flow stats blocks shuffle plan lineage files formats table elasticsearch dataset graph context job shell replay worker scheduler coordinator service".split(
    " ",
  );

function importsIn(folder: string) {
  const files = existsSync(folder)
    ? readdirSync(folder, { recursive: true }).filter((name) => /\.c?ts$/.test(name))
    : [];
  return files.flatMap((name) => {
    const file = join(folder, name);
    const found = readFileSync(file, "utf8").matchAll(
      /^(?:import|export)( type)?\b[^;"]*?from "([^"]+)"|\b(?:import|require)\("([^"]+)"\)/gm,
    );
    return [...found].map(([, type, listed, called]) => {
      const specifier = listed ?? called;
      const own = specifier.startsWith(".");
      return { file, typeOnly: Boolean(type), own, target: own ? join(dirname(file), specifier) : specifier };
    });
  });
}

const against =
  (order: string[], depth: number) =>
  ({ file, target }) => {
    const [from, to] = [file, target].map((path) => order.indexOf(path.split("/")[depth]));
    return to < 0 || to > from;
  };

test("imports flow toward core", () => {
  const imports = LAYERS.flatMap(importsIn).filter(({ own, target }) => own && !target.startsWith(".sst"));
  expect(imports.length).toBeGreaterThan(300);
  expect(imports.filter(against(LAYERS, 0))).toEqual([]);
});

test("inside core, code depends only on the folders below it", () => {
  const imports = importsIn("core").filter(({ own, typeOnly, file }) => own && !typeOnly && file.split("/").length > 2);
  expect(imports.filter(against(CORE, 1))).toEqual([]);
});

test("core knows nothing of AWS or SST", () => {
  const packages = importsIn("core").filter(({ own, target }) => !own && !isBuiltin(target));
  expect(packages.map(({ target }) => target)).toContain("zod");
  expect(packages.filter(({ target }) => /aws|sst|pulumi|lambda/.test(target))).toEqual([]);
});

test("the manual says what each folder is for", () => {
  const manual = readFileSync("docs/architecture.md", "utf8");
  const rows = [...manual.matchAll(/^\| `((?:core\/)?\w+)\/` +\|(.*)/gm)].slice(-(LAYERS.length - 1 + CORE.length));
  expect(rows.map(([, folder]) => folder)).toEqual(
    [...CORE.map((name) => `core/${name}`), ...LAYERS.slice(1)].reverse(),
  );
  for (const [, folder, purpose] of rows) {
    const inside = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isDirectory());
    for (const { name } of inside) expect(purpose, folder).toContain(`\`${name}/\``);
  }
});
