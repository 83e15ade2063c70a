import { createInterface, type Interface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import { type Deferred, deferred } from "../../core/base/streams/parallel.ts";
import { isSql, isUnfinished } from "./compile.ts";
import { HISTORY_SIZE, loadHistory, saveHistory } from "./history.ts";
import { sqlGoesOn } from "./sql-entries.ts";

const PROMPTS = { first: "lambent> ", more: "       … " };
/** A line that goes on from the one before, as in a chain of calls. */
const CONTINUES = /^\s*(\??\.(?!exit\b|help\b)[A-Za-z_$]|else\b|catch\b|finally\b)/;
/** How long a pipe gets to bring such a line. A paste brings it at once. */
const LOOK_AHEAD_MS = 20;

/** Reads standard input an entry at a time: as many lines as it takes to end a statement. */
export class Entries {
  readonly interactive = Boolean(process.stdin.isTTY && process.stdout.isTTY);
  /** Takes Ctrl-C while no entry is being read. */
  onInterrupt: () => void = () => {};
  private readonly readline: Interface;
  private readonly lines: string[] = [];
  /** The lines so far of the entry at the prompt, while the prompt is waiting for another. */
  private entry?: string[];
  private arrival: Deferred<void> = deferred();
  private ended = false;

  constructor(completer: (line: string) => [string[], string]) {
    const { interactive } = this;
    const terminal = { output: process.stdout, completer, history: loadHistory(), historySize: HISTORY_SIZE };
    this.readline = createInterface({ input: process.stdin, crlfDelay: Infinity, ...(interactive && terminal) });
    this.readline.on("history", saveHistory);
    this.readline.on("line", (line) => {
      this.entry = undefined;
      this.lines.push(line.replace(/^\uFEFF/, ""));
      this.arrival.resolve();
    });
    this.readline.on("close", () => {
      if (interactive && this.entry) process.stdout.write("\n");
      this.ended = true;
      this.arrival.resolve();
    });
    this.readline.on("SIGINT", () => (this.entry ? this.startOver() : this.onInterrupt()));
  }

  /** Undefined once the input has ended. */
  async next(): Promise<string | undefined> {
    const entry: string[] = [];
    for (let line = await this.line(entry); line !== undefined; line = await this.line(entry)) {
      entry.push(line);
      if (!(await this.goesOn(entry.join("\n")))) break;
    }
    return entry.length > 0 ? entry.join("\n") : undefined;
  }

  close(): void {
    this.readline.close();
  }

  private async line(entry: string[]): Promise<string | undefined> {
    if (this.lines.length === 0 && !this.ended) {
      this.entry = entry;
      this.prompt();
      await this.untilMore();
      this.entry = undefined;
    }
    return this.lines.shift();
  }

  private async goesOn(entry: string): Promise<boolean> {
    if (await isSql(entry)) return sqlGoesOn(entry) || sqlGoesOn(entry, await this.peek());
    if (entry.trim() === "select" && /^\s+\S/.test(await this.peek())) return true;
    return (await isUnfinished(entry)) || CONTINUES.test(await this.peek());
  }

  /** The next line, if it is there or comes at once. */
  private async peek(): Promise<string> {
    if (this.lines.length === 0 && !this.ended) await Promise.race([this.untilMore(), setTimeout(LOOK_AHEAD_MS)]);
    return this.lines[0] ?? "";
  }

  private untilMore(): Promise<void> {
    this.arrival = deferred();
    return this.arrival.promise;
  }

  private prompt(): void {
    if (!this.interactive) return;
    this.readline.setPrompt(this.entry?.length ? PROMPTS.more : PROMPTS.first);
    this.readline.prompt(true);
  }

  private startOver(): void {
    const wasEmpty = this.readline.line === "" && this.entry?.length === 0;
    this.entry?.splice(0);
    for (const name of ["e", "u"]) this.readline.write(null, { ctrl: true, name });
    process.stdout.write(wasEmpty ? "\nTo leave, press Ctrl-D or type .exit\n" : "\n");
    this.prompt();
  }
}
