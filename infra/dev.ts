import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Checked } from "./args.ts";
import { STAGES_FOLDER, type StageNote } from "./stage-note.ts";

/** Under `sst dev`, gives SST's terminal a tab that publishes saved jobs, shows their logs and serves the console. */
export function addLiveCommand(name: string, { jobs, link }: Checked, url: $util.Output<string>): void {
  if (!$dev) return;
  new sst.x.DevCommand(`${name}Live`, {
    dev: { command: "npx --no-install lambent live", title: name },
    environment: { LAMBENT_ENDPOINT: url, LAMBENT_JOBS: jobs },
    link,
  });
}

/** Tells the `lambent` command where this stage is. */
export function noteStage(name: string, url: $util.Output<string>): void {
  const folder = join($cli.paths.work, STAGES_FOLDER);
  const file = join(folder, `${encodeURIComponent($app.stage)}.${name}.json`);
  url.apply((known) => {
    const before: StageNote | undefined = existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : undefined;
    const deployed = !$util.runtime.isDryRun() && /^(deploy|dev)$/.test($cli.command);
    const note: StageNote = { stage: $app.stage, url: known, deployed: deployed || before?.deployed === true };
    mkdirSync(folder, { recursive: true });
    writeFileSync(file, JSON.stringify(note));
  });
}
