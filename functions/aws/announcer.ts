import { EventBridgeClient, PutEventsCommand } from "@aws-sdk/client-eventbridge";
import type { Announcement } from "../../core/service/announcement.ts";
import { optionalSetting, setting } from "./environment.ts";
import { JOB_ENDED, type JobEndedDetail } from "./events.ts";

/** A function in a VPC may have no route to EventBridge. The sweeper then sends the event. */
const TIMEOUT_MS = 5000;

/** Puts a job's end on the account's default bus. */
export async function announce(announcement: Announcement): Promise<void> {
  const { name: app, stage } = optionalSetting("SST_RESOURCE_App") ?? {};
  const detail: JobEndedDetail = { ...announcement, app, stage, deployment: setting("LAMBENT_BUCKET") };
  const entry = { Source: JOB_ENDED.source, DetailType: JOB_ENDED.type, Detail: JSON.stringify(detail) };
  const client = new EventBridgeClient();
  const { Entries: [put] = [] } = await client
    .send(new PutEventsCommand({ Entries: [entry] }), { abortSignal: AbortSignal.timeout(TIMEOUT_MS) })
    .finally(() => client.destroy());
  // An entry fails by itself, inside a 200.
  if (!put?.EventId) throw new Error(`EventBridge refused the event of job ${announcement.jobId}: ${put?.ErrorCode}`);
}
