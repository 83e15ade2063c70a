import { LambdaClient } from "@aws-sdk/client-lambda";
import { connect, findDeployment } from "../client/endpoint.ts";
import { regionOf } from "../client/signer.ts";
import type { EndpointFlags } from "../flags.ts";
import { describeDuration, paint } from "../output/style.ts";
import { CHECKS, type CheckResult, checkCredentials } from "./checks.ts";
import { deploymentAt } from "./deployment.ts";

export type DoctorFlags = EndpointFlags & { target?: string; timeout?: number; only?: string[] };

const COLORS = { ok: "green", failed: "red", skipped: "gray" } as const;
const [STATE_WIDTH, NAME_WIDTH] = [9, 20];

/** Prints a line for each check as it ends. Answers how many failed. */
export async function examine(flags: DoctorFlags): Promise<number> {
  let failures = 0;
  const report = async (name: string, check: () => Promise<CheckResult>, usualRemedy?: string): Promise<boolean> => {
    const began = Date.now();
    const { state, text, ...result } = await check().catch(
      (error: Error): CheckResult => ({ state: "failed", text: error.message }),
    );
    const remedy = result.remedy ?? (state === "failed" ? usualRemedy : undefined);
    const lines = `${text} (${describeDuration(Date.now() - began)})${remedy ? `\n${remedy}` : ""}`;
    const head = paint(process.stdout, COLORS[state], state.padEnd(STATE_WIDTH)) + name.padEnd(NAME_WIDTH);
    console.log(head + lines.replaceAll("\n", `\n${" ".repeat(STATE_WIDTH + NAME_WIDTH)}`));
    failures += Number(state === "failed");
    return state !== "failed";
  };

  const url = findDeployment(flags)?.url ?? "";
  const lambda = new LambdaClient({ region: URL.canParse(url) ? regionOf(new URL(url)) : undefined });
  if (!(await report("credentials", () => checkCredentials(lambda)))) return failures;
  const connecting = connect(flags);
  const reached = async (): Promise<CheckResult> => {
    const api = await connecting;
    return { state: "ok", text: `${api.address} answers, at release ${(await api.service()).version}` };
  };
  if (!(await report("endpoint", reached))) return failures;

  const api = await connecting;
  const deployment = await deploymentAt(api, await api.service(), lambda, flags);
  for (const { name, remedy, vital, examine: check } of CHECKS) {
    if (flags.only && !flags.only.includes(name)) continue;
    if (!(await report(name, () => check(deployment), remedy)) && vital) break;
  }
  return failures;
}
