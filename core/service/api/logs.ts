import type { Store } from "../../base/ports/store.ts";
import { type LogLine, readRecord } from "../../engine/job/records.ts";
import { keys } from "../../engine/job/store-keys.ts";
import type { LogsPage } from "./schemas.ts";
import { iso } from "./views.ts";

/** A page stops growing at this size, and a line is cut at this length: together they fit any response. */
const PAGE_BYTES = 2 << 20;
const LINE_CHARACTERS = 1 << 18;
const OBJECTS_PER_PAGE = 100;

/** A cursor is the name of a log object and the number of its lines that have been read. */
export async function readLogs(store: Store, jobId: string, limit: number, cursor?: string): Promise<LogsPage> {
  const [from, read] = cursor?.split(".") ?? ["", "0"];
  const names = ((await store.children(keys.logs(jobId))) ?? []).filter((name) => name >= from);
  const lines: LogsPage["lines"] = [];
  let bytes = 0;
  for (const name of names.slice(0, OBJECTS_PER_PAGE)) {
    const stored =
      (await readRecord<{ version: number; lines: LogLine[] }>(store, keys.logs(jobId) + name))?.lines ?? [];
    for (let at = name === from ? Number(read) : 0; at < stored.length; at++) {
      if (lines.length >= limit || bytes >= PAGE_BYTES) return { lines, cursor, more: true };
      const { time, source, text } = stored[at];
      const line = {
        time: iso(time),
        source,
        text: text.length > LINE_CHARACTERS ? `${text.slice(0, LINE_CHARACTERS)}…` : text,
      };
      lines.push(line);
      bytes += Buffer.byteLength(JSON.stringify(line));
      cursor = `${name}.${at + 1}`;
    }
  }
  return { lines, cursor, more: names.length > OBJECTS_PER_PAGE };
}
