import { type Failure, renderFailure } from "../../core/base/errors/failure.ts";
import type { LogLine } from "../../core/engine/job/records.ts";
import type { JobDetail } from "../../core/service/api/schemas.ts";
import { formatLogLine } from "../../local/run-job.ts";
import { paint } from "../output/style.ts";
import type { Onlooker } from "./session.ts";

const { stdout, stderr } = process;

/** Results and the driver's own output go to standard output; all else to standard error. Progress leaves no trace. */
export class Screen implements Onlooker {
  private progressShown = false;

  readonly onLog = (line: LogLine): void => this.write(line.source === "driver" ? stdout : stderr, formatLogLine(line));

  onJob({ stages }: JobDetail): void {
    const stage = stages.findLast(({ running }) => running > 0);
    if (!stage || !stderr.isTTY) return;
    const text = `${stage.done}/${stage.tasks} ${stage.label}`.slice(0, (stderr.columns || 80) - 1);
    stderr.write(`\r\x1b[K${paint(stderr, "gray", text)}`);
    this.progressShown = true;
  }

  result(text: string): void {
    this.write(stdout, text);
  }

  note(text: string): void {
    this.write(stderr, paint(stderr, "gray", text));
  }

  failure(failure: Failure): void {
    if (failure.code === "cancelled") this.note(failure.message);
    else this.write(stderr, paint(stderr, "red", "error: ") + renderFailure(failure));
  }

  clearProgress(): void {
    if (this.progressShown) stderr.write("\r\x1b[K");
    this.progressShown = false;
  }

  private write(stream: NodeJS.WriteStream, text: string): void {
    this.clearProgress();
    stream.write(`${text}\n`);
  }
}
