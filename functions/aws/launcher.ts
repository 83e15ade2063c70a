import { InvokeCommand, type LambdaClient } from "@aws-sdk/client-lambda";
import { sleep, systemClock } from "../../core/base/ports/clock.ts";
import { type CoordinatorEvent, EVENT_FORMAT } from "./events.ts";
import { isPassing } from "./faults.ts";

const ATTEMPTS = 3;
const TIMEOUT_MS = 3000;

/** Starts a coordinator for a job, without waiting for it. A second one does no harm, so this may retry. */
export async function launchCoordinator(client: LambdaClient, FunctionName: string, jobId: string): Promise<void> {
  const Payload = JSON.stringify({ version: EVENT_FORMAT, jobId } satisfies CoordinatorEvent);
  for (let attempt = 1; ; attempt++) {
    const abortSignal = AbortSignal.timeout(TIMEOUT_MS);
    try {
      await client.send(new InvokeCommand({ FunctionName, InvocationType: "Event", Payload }), { abortSignal });
      return;
    } catch (error) {
      if (attempt === ATTEMPTS || !(abortSignal.aborted || isPassing(error))) throw error;
      await sleep(systemClock, 100 * attempt);
    }
  }
}
