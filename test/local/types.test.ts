import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/temporary.ts";

const compilerOptions = {
  strict: true,
  target: "es2023",
  lib: ["es2023", "dom"],
  module: "nodenext",
  types: ["node"],
  noEmit: true,
  allowImportingTsExtensions: true,
  skipLibCheck: false,
};

/** Compiles in a project of its own, where "lambent" is the built package. */
function compile(sources: string[], type = "module", options = {}) {
  const project = temporaryFolder({
    "package.json": JSON.stringify({ type }),
    "tsconfig.json": JSON.stringify({ compilerOptions: { ...compilerOptions, ...options } }),
  });
  mkdirSync(join(project, "node_modules"));
  symlinkSync(resolve("."), join(project, "node_modules/lambent"));
  symlinkSync(resolve("node_modules/@types"), join(project, "node_modules/@types"));
  for (const source of sources) cpSync(source, join(project, source), { recursive: true });
  const { status, stdout } = spawnSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", project], {
    encoding: "utf8",
  });
  return { status, stdout };
}

test("the declarations are whole, infer what users expect and refuse what they should", () => {
  expect(compile(["test/local/types-usage.ts"])).toEqual({ status: 0, stdout: "" });
});

test("the examples and the conformance cases compile against them", () => {
  expect(compile(["examples", "test/conformance/cases"])).toEqual({ status: 0, stdout: "" });
});

test.each([{ module: "node16" }, { module: "nodenext" }, { module: "commonjs" }])(
  "a CommonJS project with %o compiles against them",
  (options) => {
    expect(compile(["examples", "test/conformance/cases"], "commonjs", options)).toEqual({ status: 0, stdout: "" });
  },
);
