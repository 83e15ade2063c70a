import type { Failure } from "../base/errors/failure.ts";
import type { Store } from "../base/ports/store.ts";
import type { StoredBundle } from "../engine/job/bundle.ts";
import { readRecord, toBytes } from "../engine/job/records.ts";
import { JOB_FORMAT } from "../engine/job/spec.ts";
import { keys, numbered } from "../engine/job/store-keys.ts";

/** Stands in a spec for the hash of a bundle. A shell's code arrives later, a cell at a time. */
export const SHELL_BUNDLE = "shell";

/** One entry at the prompt, compiled. */
export interface Cell {
  /**
   * Statements, which leave their result in `__value`, take their imports from `__import(specifier)`, and have the
   * last result in `$$`.
   */
  code: string;
  /** Its source map, as JSON. */
  map: string;
  /** How many lines were entered before it. */
  linesBefore: number;
  /** The variables that it declares. */
  names: string[];
  /** What it imports, by specifier. */
  modules: Record<string, { hash: string; bundle: StoredBundle }>;
}

export interface Answer {
  /** The cell's value, ready to print. */
  text?: string;
  failure?: Failure;
  /** For completion: the members of each variable that the cell declared. */
  members: Record<string, string[]>;
}

/** How a prompt and its job talk, through the store. Cells lie among the bundles, where only publishers may write. */
export class Mailbox {
  private readonly cells: string;
  private readonly answers: string;

  constructor(
    private readonly store: Store,
    jobId: string,
  ) {
    this.cells = keys.bundle(`${SHELL_BUNDLE}/${jobId}/`);
    this.answers = `${keys.work(jobId)}answers/`;
  }

  /** No cell ends the session. */
  putCell(number: number, cell: Cell | undefined): Promise<void> {
    return this.put(numbered(this.cells, number), { cell });
  }

  getCell(number: number): Promise<{ cell?: Cell } | undefined> {
    return readRecord<{ version: number; cell?: Cell }>(this.store, numbered(this.cells, number));
  }

  putAnswer(number: number, answer: Answer): Promise<void> {
    return this.put(numbered(this.answers, number), answer);
  }

  getAnswer(number: number): Promise<Answer | undefined> {
    return readRecord<Answer & { version: number }>(this.store, numbered(this.answers, number));
  }

  interrupt(number: number): Promise<void> {
    return this.store.put(this.interruptKey(number), new Uint8Array(0));
  }

  async isInterrupted(number: number): Promise<boolean> {
    return (await this.store.stat(this.interruptKey(number))) !== undefined;
  }

  private interruptKey(number: number): string {
    return `${numbered(this.cells, number)}-interrupt`;
  }

  private put(key: string, record: object): Promise<void> {
    return this.store.put(key, toBytes({ version: JOB_FORMAT, ...record }));
  }
}

/** The pause before looking again. It grows with the wait, so that a quick reply is seen at once and a long wait is cheap. */
export function pauseAfter(waitedMs: number, remote: boolean): number {
  return remote ? Math.min(50 + waitedMs / 20, 500) : Math.min(4 + waitedMs / 50, 50);
}
