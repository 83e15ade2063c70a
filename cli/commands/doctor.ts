import { type Command, Option } from "commander";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import type { DoctorFlags } from "../doctor/examination.ts";
import { wholeNumber, withEndpointFlag } from "../flags.ts";

const NAMES = [
  "quotas",
  "publishing",
  "shuffle",
  "grants",
  "conditional writes",
  "hand-over",
  "killed worker",
  "SQL",
  "builder",
];

export function addDoctor(program: Command): void {
  withEndpointFlag(program.command("doctor"))
    .description("prove a deployment with small real jobs, and say how to mend what fails")
    .addOption(new Option("--only <checks...>", "make only these checks").choices(NAMES))
    .option("--target <release>", "the search target whose pack the builder is tried with")
    .option("--timeout <seconds>", "how long to wait for each job (default: 40 to 240, by the check)", wholeNumber)
    .action(async (flags: DoctorFlags) => {
      const failures = await (await import("../doctor/examination.ts")).examine(flags);
      if (failures > 0)
        throw new LambentError("invalid", `${failures} ${failures === 1 ? "check has" : "checks have"} failed.`);
    });
}
