import { readFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { hasProgram } from "../../scripts/python.ts";
import { CLI, lambent, start } from "../support/command.ts";
import { devServer, PATIENT } from "../support/dev-server.ts";
import { exampleIn } from "../support/doc-examples.ts";
import { temporaryFolder } from "../support/temporary.ts";

const shell = (script: string, env = {}) =>
  start("bash", ["-ec", `lambent() { "$NODE" "$CLI" "$@"; }\n${script}`], {
    env: { NODE: process.execPath, CLI, ...env },
  }).ended;

test("the HTTP page's session gives a result", async (context) => {
  if (!hasProgram("curl")) context.skip("it needs curl");
  const { url } = await devServer("examples");
  const { stdout } = await shell(exampleIn("docs/http-api.md", "curl"), { LAMBENT_ENDPOINT: url, no_proxy: "*" });
  expect(JSON.parse(stdout)).toEqual([["the", expect.any(Number)]]);
});

test("the schedules page's job starts by itself", async () => {
  const { output, result } = await devServer(
    temporaryFolder({ "report.ts": exampleIn("docs/schedules.md", "defineJob") }),
  );
  const [, id] = await vi.waitUntil(() => /often of report started job (\S+)/.exec(output.stderr), PATIENT);
  expect(await result(id)).toBe(24);
});

test.each(["run", "explain", "jobs"])("the command page's example of %s works", async (command) => {
  const { code, stderr } = await shell(exampleIn("docs/cli.md", `lambent ${command}`));
  expect(code, stderr).toBe(0);
});

test.each(["price.gbSecond", "--trace"])("the cost page's example of %s works", async (flag) => {
  const example = exampleIn("docs/cost.md", flag).replace("trace.json", `${temporaryFolder()}/trace.json`);
  expect(await shell(example)).toMatchObject({ code: 0, stderr: expect.stringContaining("Estimated cost on AWS") });
});

test("the command page has every command, and each one's flags", async () => {
  const sections = readFileSync("docs/cli.md", "utf8").split("\n## ");
  const commands = [...(await lambent(["--help"])).stdout.matchAll(/^ {2}(?!help)([a-z-]+) \[/gm)].map(
    ([, name]) => name,
  );
  expect(commands).toContain("resume");
  const shared = sections.find((text) => text.startsWith("Which deployment"));
  for (const command of commands) {
    // A command has a section here, or else a row that leads to a page of its own.
    const [row, page] = new RegExp(`^\\| \\[\`${command}\`\\]\\((\\S+\\.md).*`, "m").exec(sections[0]) ?? [];
    const text = page
      ? row + readFileSync(`docs/${page}`, "utf8")
      : sections.find((each) => each.startsWith(`${command}\n`));
    expect(text, command).toBeDefined();
    const flags = (await lambent([command, "--help"])).stdout.matchAll(/^ {2}(?:-\w, )?(--(?!help|endpoint)[a-z-]+)/gm);
    for (const [, flag] of flags) expect.soft((text + shared).includes(flag), `${command} ${flag}`).toBe(true);
  }
});
