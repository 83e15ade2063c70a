import { readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

/** In each of these folders, a folder may import from itself and from those before it. Imports of types count too. */
const ORDERS = {
  "": "core connectors functions local infra cli",
  "core/": "base engine files state dataset graph table elasticsearch shell service",
  "core/base/": "errors ports codec schema keys workspace streams stats",
  "core/engine/": "blocks shuffle planning lineage job replay worker scheduler coordinator",
};

const imports = ORDERS[""].split(" ").flatMap((folder) => {
  const files = readdirSync(folder, { recursive: true }).filter((name) => /\.c?tsx?$/.test(name));
  return files.flatMap((name) => {
    const file = join(folder, name);
    const found = readFileSync(file, "utf8").matchAll(
      /^(?:(?:import|export)\b[^;"]*?from|import|declare module) "([^"]+)"|\b(?:import|require)\("([^"]+)"\)/gm,
    );
    return [...found].map(([, listed, called]) => {
      const specifier = listed ?? called;
      const own = specifier.startsWith(".");
      return { file, own, target: own ? join(dirname(file), specifier) : specifier };
    });
  });
});
const own = imports.filter(({ own, target }) => own && !target.startsWith(".sst"));
const isPublic = ({ file, target }) => file.startsWith("connectors/") && target === "index.ts";
const foldersIn = (parent: string) =>
  readdirSync(parent || ".", { withFileTypes: true }).flatMap((entry) => (entry.isDirectory() ? [entry.name] : []));

test.each(Object.entries(ORDERS))("in ./%s imports go only to earlier folders", (parent, text) => {
  const order = text.split(" ");
  // A file that lies beside the folders puts them together, and so comes after all of them.
  const rank = (path: string) => {
    const at = order.indexOf(path.slice(parent.length).split("/")[0]);
    return at < 0 ? order.length : at;
  };
  const inside = own.filter(
    ({ file, target }) => file.startsWith(parent) && target.startsWith(parent) && !isPublic({ file, target }),
  );
  expect(inside.length).toBeGreaterThan(30);
  expect(inside.filter(({ file, target }) => rank(target) > rank(file))).toEqual([]);
  if (parent) expect(foldersIn(parent).sort()).toEqual(order.toSorted());
});

test("connectors stand on the public interface alone", () => {
  const outward = own.filter(({ file, target }) => file.startsWith("connectors/") && !target.startsWith("connectors/"));
  expect(new Set(outward.map(({ target }) => target))).toEqual(new Set(["index.ts"]));
});

test("core has at most ten folders", () => {
  expect(foldersIn("core").length).toBeLessThanOrEqual(10);
});

test("at no depth do folders that lie side by side import each other in a cycle", () => {
  const edges = new Map<string, Set<string>>();
  for (const { file, target } of own) {
    const [from, to] = [file, target].map((path) => dirname(path).split("/"));
    const fork = from.findIndex((name, depth) => name !== to[depth]);
    if (fork < 0 || fork === to.length) continue;
    const [a, b] = [from, to].map((names) => names.slice(0, fork + 1).join("/"));
    edges.set(a, (edges.get(a) ?? new Set()).add(b));
  }
  const isInCycle = (folder: string) => {
    const reached = new Set(edges.get(folder));
    for (const each of reached) for (const next of edges.get(each) ?? []) reached.add(next);
    return reached.has(folder);
  };
  expect(edges.size).toBeGreaterThan(30);
  expect([...edges.keys()].filter(isInCycle)).toEqual([]);
});

test("core knows nothing of AWS or SST", () => {
  const packages = imports.filter(({ file, own, target }) => file.startsWith("core/") && !own && !isBuiltin(target));
  expect(packages.map(({ target }) => target)).toContain("zod");
  expect(packages.filter(({ target }) => /aws|sst|pulumi|lambda/.test(target))).toEqual([]);
});

test("the manual says what each folder is for", () => {
  const manual = readFileSync("docs/architecture.md", "utf8").split("## The code")[1];
  const rows = new Map(
    [...manual.matchAll(/^\| `([\w/]+)\/` +\|(.*)/gm)].map(([, folder, purpose]) => [folder, purpose]),
  );
  const listed = Object.entries(ORDERS).flatMap(([parent, text]) => text.split(" ").map((name) => parent + name));
  for (const folder of listed.filter((each) => !(`${each}/` in ORDERS))) {
    expect(rows.has(folder), folder).toBe(true);
    for (const name of foldersIn(folder)) expect(rows.get(folder), folder).toContain(`\`${name}/\``);
  }
});
