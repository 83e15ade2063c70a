import { createReadStream } from "node:fs";

/** For files that end with a line break. */
export async function forEachLine(file: string, use: (line: string) => unknown): Promise<void> {
  let rest = "";
  for await (const text of createReadStream(file, "utf8")) {
    const lines = (rest + text).split("\n");
    rest = lines.pop() as string;
    for (const line of lines) use(line);
  }
}
