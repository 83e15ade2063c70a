import { gzipSync } from "node:zlib";

/** A file for the pipeline example, with a request for each day of January 2026 and status. */
export function requestLog(...requests: [day: number, status: number][]): Buffer {
  const rows = requests.map(([day, status]) => ({
    time: new Date(Date.UTC(2026, 0, day, 12)),
    path: "/",
    status,
    bytes: 10,
  }));
  return gzipSync(rows.map((row) => `${JSON.stringify(row)}\n`).join(""));
}
