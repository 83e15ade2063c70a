// Counts the words in the paths given after `npm start --`, or else in Lambent's own manual.
import { spawnSync } from "node:child_process";
import { resolve } from "node:path";

const paths = process.argv
  .slice(2)
  .map((path) => (path.includes("://") ? path : resolve(process.env.INIT_CWD ?? ".", path)));
const input = paths.length > 0 ? paths.join(",") : "README.md,docs/*.md";
const args = ["run", "examples/word-count.ts", "--param", `input=${input}`];

console.error(`$ lambent ${args.join(" ")}\n`);
const { status } = spawnSync(process.execPath, ["dist/cli.js", ...args], { stdio: "inherit" });
if (status === 0 && paths.length === 0) {
  console.error("\nThose are the commonest words in Lambent's manual. To count your own files:");
  console.error("  npm start -- path/to/a/file/or/folder");
  console.error("The job is examples/word-count.ts.");
}
process.exit(status ?? 1);
