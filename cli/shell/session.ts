import { setTimeout } from "node:timers/promises";
import type { LogLine } from "../../core/engine/job/records.ts";
import type { JobDetail } from "../../core/service/api/schemas.ts";
import { type Answer, type Cell, Mailbox, pauseAfter } from "../../core/shell/mailbox.ts";
import { drainLogs } from "../client/follow.ts";
import type { Venue } from "./venues.ts";

export interface Onlooker {
  onLog(line: LogLine): void;
  onJob(job: JobDetail): void;
}

/** The cell's answer, or the job if it has ended without giving one. */
export type Reply = { answer: Answer } | { ended: JobDetail };

const LOOK_MS = { local: 100, remote: 1000 };

/** The prompt's side of a shell's job. */
export class Session {
  private readonly mailbox: Mailbox;
  /** Cell 0 is the start of the session. */
  private number = 0;
  private cursor?: string;

  constructor(
    readonly venue: Venue,
    private readonly onlooker: Onlooker,
  ) {
    this.mailbox = new Mailbox(venue.store, venue.id);
  }

  /** Runs a cell, or without one ends the job. */
  async enter(cell: Cell | undefined): Promise<Reply> {
    await this.mailbox.putCell(++this.number, cell);
    return this.reply();
  }

  /** Cancels the actions of the cell that is running. */
  interrupt(): Promise<void> {
    return this.mailbox.interrupt(this.number);
  }

  /** Waits for the latest cell, and passes on its log and progress meanwhile. */
  async reply(): Promise<Reply> {
    const { api, id, remote } = this.venue;
    const since = Date.now();
    for (let lookedAt = since; ; await setTimeout(pauseAfter(Date.now() - since, remote))) {
      const answer = await this.mailbox.getAnswer(this.number);
      if (!answer && Date.now() - lookedAt < LOOK_MS[remote ? "remote" : "local"]) continue;
      lookedAt = Date.now();
      const job = answer ? undefined : await api.job(id);
      this.cursor = await drainLogs(api, id, this.onlooker.onLog, this.cursor);
      if (answer) return { answer };
      if (job?.endedAt) return { ended: job };
      if (job) this.onlooker.onJob(job);
    }
  }
}
