const MAX_LINES = 100_000;
/** The lines may have to travel in the task's reply, so their size is limited. */
const MAX_CHARACTERS = 8 << 20;

/** What one attempt logs: passed on at once if the host can do that, and else kept for the reply. */
export class TaskLog {
  readonly kept: string[] = [];
  private lines = 0;
  private characters = 0;

  constructor(private readonly pass: (line: string) => void = (line) => this.kept.push(line)) {}

  readonly add = (line: string): void => {
    if (this.lines > MAX_LINES) return;
    this.characters += line.length;
    this.lines = this.characters > MAX_CHARACTERS ? MAX_LINES + 1 : this.lines + 1;
    this.pass(
      this.lines > MAX_LINES ? "This task logs too much, so the rest is left out. Save rows to a file instead." : line,
    );
  };
}
