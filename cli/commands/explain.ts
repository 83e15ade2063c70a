import type { Command } from "commander";
import { explainLocally, runLocally } from "../../local/local-run.ts";
import { type JobFlags, jobOptions, withJobFlags } from "../flags.ts";
import { reserveStdout } from "../output/reserve-stdout.ts";
import { inForeground } from "./foreground.ts";

export function addExplain(program: Command): void {
  withJobFlags(program.command("explain"))
    .description("print a job's stages and shuffles, with the lines that make them")
    .argument("<file>", "a job file")
    .option("--run", "run the job, and print each action's plan as it really ran")
    .action(async (file: string, flags: JobFlags & { run?: boolean }) => {
      const print = reserveStdout();
      let actions = 0;
      const onPlan = (plan: string): void =>
        print(`${actions > 0 ? "\n" : ""}Action ${++actions}\n${plan.replace(/^/gm, "  ")}`);
      if (flags.run) {
        await inForeground({ quiet: true, onPlan }, (control) => runLocally(file, jobOptions(flags), control));
        return;
      }
      (await explainLocally(file, jobOptions(flags))).forEach(onPlan);
      console.error(
        actions > 0
          ? "\nNothing was run. Add --run to see later actions, and what is decided from measured sizes."
          : "The job starts no action.",
      );
    });
}
