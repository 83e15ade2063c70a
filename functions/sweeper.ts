/* Revives the jobs that have no coordinator, and follows up the ends that nobody has. It runs every minute. */

import { followUpAll } from "../core/service/follow-up.ts";
import { sweep } from "../core/service/sweep.ts";
import { deployedStarter } from "./aws/deployment.ts";

const starter = deployedStarter();

export async function handler(): Promise<{ revived: string[] }> {
  const revived = await sweep(starter).finally(() => followUpAll(starter));
  if (revived.length > 0) console.log(JSON.stringify({ revived }));
  return { revived };
}
