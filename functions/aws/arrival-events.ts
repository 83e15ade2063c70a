import type { Path } from "../../core/base/ports/paths.ts";

/** S3's "Object Created", as EventBridge has it. */
interface ObjectCreated {
  detail?: { bucket?: { name?: string }; object?: { key?: string } };
}

/** A batch of those from the queue that gathers them, or one by itself. */
export type ArrivalEvent = ObjectCreated | { Records: { body: string }[] };

export function pathsIn(event: ArrivalEvent): Path[] {
  const events: ObjectCreated[] = "Records" in event ? event.Records.map(({ body }) => JSON.parse(body)) : [event];
  return events.flatMap(({ detail: { bucket: { name: bucket } = {}, object: { key } = {} } = {} }) => {
    if (!bucket || !key) return [];
    // S3's other notices encode a key as a form does. Taking it both ways costs at most a run that finds nothing.
    const decoded = new URLSearchParams(`key=${key.replaceAll("&", "%26")}`).get("key") as string;
    return [...new Set([key, decoded])].map((each) => ({ bucket, key: each }));
  });
}
