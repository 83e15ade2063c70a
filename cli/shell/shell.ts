import { type Failure, JobError, ownFailure, toFailure } from "../../core/base/errors/failure.ts";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import type { JobDetail } from "../../core/service/api/schemas.ts";
import { buildInfo } from "../../local/installation.ts";
import { describeCost } from "../output/run-summary.ts";
import { compile } from "./compile.ts";
import { Completion } from "./completion.ts";
import { Entries } from "./entries.ts";
import { Screen } from "./screen.ts";
import { type Reply, Session } from "./session.ts";
import type { Venue } from "./venues.ts";

const HELP = `Enter TypeScript. sc is the context, _ is the last result, and a promise that ends an entry is awaited.
A SELECT runs as SQL, over the tables that registerTempTable has named.
  Tab      completes a name
  Ctrl-C   cancels the running action, or clears the line
  Ctrl-D   leaves, as does .exit`;
const STUCK_MS = 2000;

/** Reads entries and runs them, until the input ends. */
export class Shell {
  private readonly screen = new Screen();
  private readonly completion = new Completion();
  private readonly entries = new Entries(this.completion.complete);
  private session?: Session;
  private lines = 0;
  private failures = 0;

  constructor(private readonly open: () => Promise<Venue>) {}

  /** With piped input it rejects, at the end, if any entry failed. */
  async run(): Promise<void> {
    const { entries, screen } = this;
    for (const signal of ["SIGTERM", "SIGHUP"]) process.on(signal, this.leave);
    entries.onInterrupt = this.leave;
    process.on("SIGINT", () => entries.onInterrupt());
    try {
      const { venue } = await this.start();
      const where = venue.remote ? `as job ${venue.id}, in the cloud` : "on this machine";
      if (entries.interactive)
        screen.note(`Lambent ${buildInfo().version}, ${where}. sc is ready; .help has the keys.`);
      this.rest();
      for (let entry = await entries.next(); entry !== undefined; entry = await entries.next()) {
        if (entry.trim() === ".exit") break;
        if (entry.trim() === ".help") screen.note(HELP);
        else if (entry.trim() !== "") await this.evaluate(entry);
        this.lines += entry.split("\n").length;
      }
      entries.close();
      const last = await this.session?.enter(undefined);
      if (last && "ended" in last && last.ended.progress.tasks > 0) screen.note(costOf(last.ended));
    } finally {
      entries.close();
      await this.session?.venue.close();
    }
    if (this.failures > 0 && !entries.interactive)
      throw new LambentError("invalid", `${this.failures} ${this.failures === 1 ? "entry" : "entries"} failed.`);
  }

  private async start(): Promise<Session> {
    this.session = new Session(await this.open(), this.screen);
    const reply = await this.session.reply();
    if ("ended" in reply) throw new JobError(endingOf(reply));
    this.completion.learn(reply.answer.members);
    return this.session;
  }

  private async evaluate(entry: string): Promise<void> {
    const session = this.session as Session;
    const cell = await compile(entry, this.lines).catch((error) => this.fail(toFailure(error)));
    if (!cell) return;
    const stopListening = this.passInterrupts(session);
    const reply = await session.enter(cell).finally(stopListening);
    this.screen.clearProgress();
    if ("ended" in reply) return this.startAgain(endingOf(reply));
    const { text, failure, members } = reply.answer;
    this.completion.learn(members);
    if (failure) this.fail(failure);
    else if (text !== undefined) this.screen.result(text);
  }

  /** The first Ctrl-C cancels the entry's actions. If it is busy with something else, the next ends its process. */
  private passInterrupts(session: Session): () => void {
    const { entries, screen } = this;
    const { restart } = session.venue;
    let timer: NodeJS.Timeout | undefined;
    const offerForce = (): void => {
      screen.note(`The entry has not stopped. Press Ctrl-C again to ${restart ? "force it" : "leave the shell"}.`);
      entries.onInterrupt = restart ?? this.leave;
    };
    entries.onInterrupt = () => {
      timer ??= setTimeout(offerForce, STUCK_MS);
      session.interrupt().catch(({ message }) => screen.note(`It could not be cancelled: ${message}`));
    };
    return () => {
      clearTimeout(timer);
      this.rest();
    };
  }

  /** Between entries Ctrl-C ends a script. At a terminal it may have been meant for the entry that has just ended. */
  private rest(): void {
    this.entries.onInterrupt = this.entries.interactive ? () => {} : this.leave;
  }

  private readonly leave = (): void => {
    Promise.resolve(this.session?.venue.close()).finally(() => process.exit(130));
  };

  /** A script cannot go on without its variables, and a job that was stopped on purpose must stay so. */
  private async startAgain(failure: Failure): Promise<void> {
    await this.session?.venue.close();
    this.session = undefined;
    if (!this.entries.interactive || failure.code === "cancelled" || failure.code === "limit")
      throw new JobError(failure);
    this.fail(failure);
    this.screen.note("That ended the session. This is a new one, without its variables.");
    await this.start();
  }

  private fail(failure: Failure): undefined {
    this.failures++;
    this.screen.failure(failure);
  }
}

function costOf({ progress, cost }: JobDetail): string {
  return `${progress.tasks} tasks in all. ${cost.estimate ? "Estimated cost on AWS" : "Cost"}: ${describeCost(cost)}`;
}

function endingOf({ ended }: Extract<Reply, { ended: unknown }>): Failure {
  const [code, message] =
    ended.state === "cancelled"
      ? (["cancelled", "The shell's job was cancelled."] as const)
      : (["invalid", "The shell was idle for an hour, so its job has ended."] as const);
  return (ended.error as Failure | undefined) ?? ownFailure(code, message);
}
