/* Revives the jobs that have no coordinator. It runs every minute. */

import { sweep } from "../core/service/sweep.ts";
import { deployedRunner } from "./aws/deployment.ts";

const runner = deployedRunner();

export async function handler(): Promise<{ revived: string[] }> {
  const revived = await sweep(runner);
  if (revived.length > 0) console.log(JSON.stringify({ revived }));
  return { revived };
}
