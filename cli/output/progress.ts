import { describeBytes } from "../../core/base/errors/describe.ts";
import type { LogLine, StageProgress } from "../../core/engine/job/records.ts";
import { formatLogLine } from "../../local/run-job.ts";
import { describeDuration, paint } from "./style.ts";

const REDRAW_MS = 100;
const PLAIN_UPDATE_MS = 10_000;
const BAR_WIDTH = 24;
const MAX_BARS = 8;

/**
 * Shows a job on standard error. On a terminal each running stage has a bar, redrawn in place below the log. In a pipe
 * a stage gets a line when it ends, and one every ten seconds until then.
 */
export class ProgressView {
  private readonly running = new Map<number, StageProgress>();
  /** How many tasks each stage had when its line was printed. */
  private readonly printed = new Map<number, number>();
  private readonly live: boolean;
  private readonly timer: NodeJS.Timeout;
  private readonly write: (text: string) => void;
  private drawnLines = 0;

  constructor(
    private readonly stream: NodeJS.WriteStream,
    private readonly quiet = false,
  ) {
    this.write = stream.write.bind(stream);
    this.live = stream.isTTY && process.env.TERM !== "dumb";
    this.timer = setInterval(() => this.tick(), this.live ? REDRAW_MS : PLAIN_UPDATE_MS).unref();
  }

  readonly onStage = (stage: StageProgress): void => {
    if (this.quiet || this.printed.get(stage.id) === stage.tasks) return;
    if (stage.done < stage.tasks || stage.round !== undefined) {
      this.running.set(stage.id, stage);
      return;
    }
    this.finishRounds();
    this.finish(stage);
  };

  readonly onLog = (line: LogLine): void => this.print(formatLogLine(line));

  /** Writes a line that stays. */
  print(line: string): void {
    this.write(`${this.erase()}${line}\n`);
  }

  close(): void {
    clearInterval(this.timer);
    this.finishRounds();
    this.write(this.erase());
  }

  private finish(stage: StageProgress): void {
    this.running.delete(stage.id);
    this.printed.set(stage.id, stage.tasks);
    this.print(this.describe(stage));
  }

  /** An iterative stage may always have another round, so it gets its line only when the job moves on. */
  private finishRounds(): void {
    for (const stage of this.running.values())
      if (stage.round !== undefined && stage.done === stage.tasks) this.finish(stage);
  }

  private tick(): void {
    const lines = [...this.running.values()]
      .filter(({ running, round }) => running > 0 || round !== undefined)
      .map((stage) => this.describe(stage));
    if (!this.live) {
      for (const line of lines) this.print(line);
      return;
    }
    const shown = lines.slice(0, MAX_BARS);
    // Wrapping is off meanwhile: a wrapped line would take two rows, and only one would be erased.
    this.write(`${this.erase()}\x1b[?7l${shown.map((line) => `${line}\n`).join("")}\x1b[?7h`);
    this.drawnLines = shown.length;
  }

  private erase(): string {
    const lines = this.drawnLines;
    this.drawnLines = 0;
    return lines > 0 ? `\x1b[${lines}A\x1b[J` : "";
  }

  private describe({
    label,
    tasks,
    done,
    retries,
    round,
    startedAt,
    endedAt,
    bytesWritten,
    bytesSpilled,
  }: StageProgress): string {
    const details = [
      describeDuration((endedAt ?? Date.now()) - startedAt),
      round && `round ${round}`,
      bytesWritten > 0 && `wrote ${describeBytes(bytesWritten)}`,
      bytesSpilled > 0 && `spilled ${describeBytes(bytesSpilled)}`,
      retries > 0 && `${retries} retried`,
    ].filter(Boolean);
    if (!this.live) return `${label}: ${done}/${tasks} tasks, ${details.join(", ")}`;
    const filled = Math.floor((done / tasks) * BAR_WIDTH);
    const bar =
      paint(this.stream, done === tasks ? "green" : "cyan", "█".repeat(filled)) +
      paint(this.stream, "gray", "░".repeat(BAR_WIDTH - filled));
    return `${bar} ${`${done}/${tasks}`.padStart(7)}  ${label}  ${paint(this.stream, "gray", details.join(", "))}`;
  }
}
