import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Files } from "../../base/ports/paths.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { Session } from "../../engine/lineage/session.ts";
import type { TaskLimit } from "../../engine/lineage/stage.ts";
import type { Task } from "../../engine/lineage/task.ts";
import type { Connector, ConnectorContext, TaskContext } from "./connector.ts";
import { redacted, withoutSecrets } from "./secrets.ts";

/** How the engine calls one connector: the contexts that it gives, and what it does with data and errors that come back. */
export class Calling {
  constructor(
    private readonly connector: Connector,
    private readonly session: Session,
  ) {}

  get limit(): TaskLimit | undefined {
    const { name, service = name, maxTasks } = this.connector;
    return maxTasks === undefined ? undefined : { group: service, most: maxTasks };
  }

  onCoordinator(run: Run): ConnectorContext {
    return { run, log: (line) => run.log(this.redact(line)), readFile: (path) => readFile(run.files, path) };
  }

  inTask(task: Task, state: Uint8Array, partitions: number): TaskContext<unknown> {
    const { partition, settings, files } = task;
    return {
      task,
      partition,
      state: this.unseal(state),
      concurrency: Math.min(partitions, settings.workers, this.connector.maxTasks ?? Infinity),
      log: (line) => task.log(this.redact(line)),
      readFile: (path) => readFile(files, path),
    };
  }

  /** Calls one of the connector's functions. */
  async call<T>(fn: () => T | Promise<T>): Promise<T> {
    try {
      return await fn();
    } catch (error) {
      throw this.cleaned(error);
    }
  }

  /** The same, for a function that tidies up. Its failure goes to the log, since the rows are not in doubt. */
  async tidy(run: Run, what: string, fn: () => unknown): Promise<void> {
    try {
      await fn();
    } catch (error) {
      run.log(this.redact(`Warning: ${what} of ${this.connector.name} failed: ${(error as Error)?.message ?? error}`));
    }
  }

  cleaned(error: unknown): unknown {
    return withoutSecrets(error, this.connector.secrets);
  }

  /** Splits, states and messages may hold tokens or signed addresses. */
  seal(value: unknown): Uint8Array {
    return value === undefined ? new Uint8Array(0) : this.session.cipher.seal(this.session.lineage.codec.pack(value));
  }

  unseal<T>(bytes: Uint8Array): T {
    return (bytes.length === 0 ? undefined : this.session.lineage.codec.unpack(this.session.cipher.unseal(bytes))) as T;
  }

  private redact(text: string): string {
    return redacted(String(text), this.connector.secrets);
  }
}

export async function* readFile(files: Files, given: string): AsyncIterable<Uint8Array> {
  const path = files.parse(given);
  const store = await files.store(path);
  const found = await store.stat(path.key);
  if (!found) throw new LambentError("input", `There is no file at ${files.show(path)}. Check the path.`);
  for (let start = 0; start < found.size; start += store.readSize) {
    const bytes = await store.read(path.key, start, Math.min(start + store.readSize, found.size), found.etag);
    if (!bytes) throw new LambentError("input", `${files.show(path)} changed while it was read. Run the job again.`);
    yield bytes;
  }
}
