import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import type { Command } from "commander";

export function addInit(program: Command): void {
  program
    .command("init")
    .description("make a project that deploys a folder of jobs with SST")
    .argument("[folder]", "where to make it; files that exist are kept", ".")
    .action(async (folder: string) => {
      const { projectFiles } = await import("./project-template.ts");
      const kept: string[] = [];
      for (const [name, content] of Object.entries(projectFiles(folder))) {
        const file = join(folder, name);
        const exists = existsSync(file);
        console.error(`${exists ? "Kept " : "Wrote"} ${file}`);
        if (exists) {
          kept.push(name);
          continue;
        }
        mkdirSync(dirname(file), { recursive: true });
        writeFileSync(file, content, { flag: "wx" });
      }
      if (kept.includes("package.json"))
        console.error("\nYour package.json needs lambent and sst among its dependencies.");
      if (kept.includes("sst.config.ts"))
        console.error("\nAdd the Lambent component to your sst.config.ts, as docs/deploying.md shows.");
      console.error(`
Next${relative(".", folder) ? `, in ${folder}` : ""}:
  npm install
  npx lambent run jobs/pi.ts           # on this machine
  npx sst deploy                       # to your AWS account
  npx lambent run jobs/pi.ts --cloud   # on Lambda`);
    });
}
