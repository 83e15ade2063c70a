import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { toJson } from "../../core/base/codec/json.ts";
import { createTestContext } from "../../local/testing.ts";
import { hasProgram } from "../../scripts/python.ts";
import { CLI, start } from "../support/command.ts";
import { shell } from "../support/shell.ts";
import { temporaryFolder } from "../support/temporary.ts";

const PATIENT = { timeout: 60_000, interval: 20 };

test("the manual's session gives what it shows", async () => {
  const lines = /```console\n(.*?)```/s.exec(readFileSync("docs/shell.md", "utf8"))[1].split("\n");
  const prompt = /^(lambent>| +…) /;
  const typed = lines.filter((line) => prompt.test(line)).map((line) => line.replace(prompt, ""));
  // In a pipe, a last line that starts with a dot would be read as part of the one before.
  const { code, stdout, stderr } = await shell().end(typed.join("\n").replace("\n.length", "\n\n.length"));
  expect([code, stdout], stderr).toEqual([0, lines.filter((line) => !prompt.test(line)).join("\n")]);
  expect(stderr).toMatch(/^\d+ tasks in all. Estimated cost on AWS: \$/);
});

test("the airport and RDD tutorials can be typed in, line by line", async () => {
  const names = ["airports", "basics", "grouping"];
  const typed = names.map((name) =>
    readFileSync(`examples/${name}.ts`, "utf8")
      .replace(/export default defineJob\(\{\n.*\n/, "")
      .replace(/^ {4}return (\{.*\});\n {2}\},\n\}\);\n$/ms, "console.log(JSON.stringify($1));\n"),
  );
  const ran = shell().end(typed.join(""));
  const expected = [];
  for (const name of names) {
    const job = (await import(`../../examples/${name}.ts`)).default;
    expected.push(toJson(await job.run(createTestContext({ conf: { parallelism: 2 } }), {})));
  }
  const { code, stdout, stderr } = await ran;
  const plain = (json: string) => JSON.parse(json, (_, value) => value ?? null);
  expect(code, stderr).toBe(0);
  expect(stdout.match(/^\{.*/gm).map(plain)).toEqual(expected.map(plain));
});

test("earlier entries work inside later closures, whatever fails in between", async () => {
  const cwd = temporaryFolder({
    "lib.ts": "export const triple = (n: number) => n * 3;\nexport function fail() { throw new Error('from lib'); }",
    "note.txt": "hello",
  });
  const LAMBENT_HOME = temporaryFolder();
  const script = [
    '\uFEFFimport { triple, fail } from "./lib.ts"',
    "class Box { constructor(readonly n: number) {} }",
    "const computed = sc.longAccumulator(), k = 1",
    "const boxes = sc.range(0, 4).map((n) => { computed.add(1); return triple(n) + k }).cache()",
    "const lazy = boxes.map((n) => new Box(n + k).n)",
    "const k = 100",
    "[await lazy.sum(), await boxes.map((n) => n + k).first(), computed.value]",
    "const lost = await boxes.map(fail).count()",
    "lost",
    "const broken = (1 +;",
    'import { readFile } from "node:fs/promises"',
    'const text = await readFile("note.txt", "utf8")',
    'Promise.reject(new Error("loose")), 0',
    "setTimeout(() => boxes.count(), 5)",
    'const text = await sc.once(() => readFile("note.txt", "utf8"))',
    "{ text: await boxes.map((n) => text + `",
    "` + n).first(), computed: computed.value }",
    "const unfinished = [",
  ];
  const { code, stdout, stderr } = await shell(["-c", "task.attempts=1"], { cwd, env: { LAMBENT_HOME } }).end(
    script.join("\r\n"),
  );
  expect([code, stdout], stderr).toEqual([1, "[ 26, 101, 4 ]\n{ text: 'hello\\n1', computed: 4 }\n"]);
  expect(stderr.split(/^error: /m).slice(1)).toEqual(
    [
      /^Error: from lib\n {2}at .*lib.ts:2:.*"count at shell:8"/s,
      /^ReferenceError: lost is not defined\n {2}at shell:9:1/,
      /^Syntax error: Unexpected ";".\n {2}at shell:10:20/,
      /sc\.once.*at shell:12:/s,
      /^Nothing handled this Error: loose\n {2}at shell:13:/,
      /sc\.once.*at shell:14:/s,
      /^Syntax error: Unexpected end of file/,
      /^7 entries failed/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect(readdirSync(LAMBENT_HOME)).toEqual([]);
});

test("at a terminal it completes, remembers, and lets Ctrl-C stop only what is running", async (context) => {
  if (!hasProgram("python3")) context.skip("python3, which makes the terminal, is not on the PATH");
  const cwd = temporaryFolder({ history: "'from last time'\n" });
  const pty = "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))";
  const { child, output, ended } = start("python3", ["-c", pty, process.execPath, CLI, "shell"], {
    cwd,
    stdio: "pipe",
    env: { LAMBENT_HISTORY: join(cwd, "history"), TERM: "xterm", NO_COLOR: "1" },
  });
  const press = async (keys: string, expected: RegExp) => {
    const seen = output.stdout.length;
    child.stdin.write(keys);
    await vi.waitFor(() => expect(output.stdout.slice(seen)).toMatch(expected), PATIENT);
  };
  const enter = (line: string, expected = "") => press(`${line}\r`, new RegExp(`\\n.*${expected}.*lambent> `, "s"));

  await press("", /sc is ready.*lambent> /s);
  await enter("\x1b[A", "from last time");
  await enter("const numbers = sc.range(0, 5)");
  await press("numbe", /numbe/);
  await press("\t", /rs/);
  await press(".zipWithI", /WithI/);
  await press("\t", /ndex/);
  await enter("().first()", "\\[ 0, 0 \\]");

  await press(
    'sc.range(0, 1e12).map((n) => n + 1).filter((n) => n < 0).saveAsTextFile("out")\r',
    /0\/2 saveAsTextFile/,
  );
  await press("\x03", /Cancelled.*lambent> /s);
  await enter('numbers.saveAsTextFile("out")');
  expect(existsSync(join(cwd, "out/_SUCCESS"))).toBe(true);

  await press('require("fs").writeFileSync("spinning", ""); while (true);\r', /\n/);
  await vi.waitUntil(() => existsSync(join(cwd, "spinning")), PATIENT);
  await press("\x03", /Press Ctrl-C again/);
  await press("\x03", /it was stopped.*lambent> /s);
  await enter("numbers.sum()", "10");
  child.stdin.write("\x04");
  expect((await ended).code).toBe(0);
  expect(readFileSync(join(cwd, "history"), "utf8")).toMatch(/^'from last time'\n.*numbers.sum\(\)\n$/s);
});

test("an import named _ keeps its value, and an undone entry prints nothing again", async () => {
  const cwd = temporaryFolder({ "low.ts": "export default { twice: (n) => 2 * n };" });
  const entries = [
    'import _ from "./low.ts"',
    "1 + 1",
    "await sc.range(1, 3).map((n) => _.twice(n)).collect()",
    "",
    ".length",
    'await sc.parallelize(["shown once"]).show()',
    "await new Promise((go) => setTimeout(go, 1))",
    "let rate = 1; await sc.once(() => { rate = 2; })",
    "await sc.range(0, 1).map(() => rate).first()",
    "_.twice(4)",
  ];
  const { stdout, stderr } = await shell([], { cwd }).end(entries.join("\n"));
  expect(stdout).toMatch(/^2\n\[ 2, 4 \]\n2\n.*\n8\n$/s);
  expect(stdout.split("shown once")).toHaveLength(2);
  expect(stderr).toMatch(/may wait only for actions.*`rate`.*2 entries failed/s);
});
