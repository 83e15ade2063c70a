import { totalmem } from "node:os";
import { isLambentError, LambentError } from "../../../base/errors/lambent-error.ts";
import { deferred } from "../../../base/streams/parallel.ts";
import type { Run } from "../../../engine/lineage/run.ts";
import { type SearchNode, startNode } from "../../runtime/node.ts";
import type { NodeOptions } from "../../runtime/node-settings.ts";
import { openRuntime, type Runtime } from "../../runtime/runtime.ts";
import type { RuntimeChoice } from "../../runtime/targets.ts";
import { deathOf, type NodeAddress, type NodeOrder } from "./building-node.ts";
import { tunedFor } from "./node-tuning.ts";
import { BUILDER } from "./worker-class.ts";

const LEAST_HEAP_MB = 384;

/**
 * The coordinator's side of the nodes. On one machine it keeps one that all the workers build on, since starting a JVM
 * and compiling its hot code cost as much as indexing a few hundred thousand documents. In the cloud it keeps none.
 */
export class NodeKeeper {
  private readonly lost = deferred<never>();
  private node?: Promise<SearchNode>;
  private shared?: NodeAddress;
  private brief?: boolean;
  private deaths = 0;
  private closed = false;

  constructor(
    private readonly run: Run,
    private readonly choice: RuntimeChoice,
    private readonly shards: number,
    private readonly log: (line: string) => void,
  ) {}

  /** Fails if the node is lost for good, and stops it however `work` ends. */
  during<T>(work: () => Promise<T>): Promise<T> {
    return Promise.race([work().finally(() => this.close()), this.lost.promise]);
  }

  /** For tasks that will index about this much in all. A node that was started for less is replaced. */
  async orderFor(bytes: number): Promise<NodeOrder> {
    const [builder, { settings }] = [this.run.limitsOf(BUILDER), this.run];
    // The rest is for the worker's sort, and for what Java needs beside its heap.
    const heapMb = Math.max((builder ?? settings).memoryMb / 2, LEAST_HEAP_MB);
    if (builder) return { choice: this.choice, heapMb };
    const builders = Math.min(settings.workers, this.shards);
    const options = tunedFor(bytes, Math.min(heapMb * builders, totalmem() / 2 ** 21));
    if (!this.shared || (this.brief && !options.brief)) {
      await this.stop();
      const runtime = await openRuntime(this.choice, this.log);
      const { url } = await this.start(runtime, options, 0);
      this.shared = { url, target: runtime.target, hasNativeCodecs: runtime.hasNativeCodecs, builders };
      this.brief = options.brief;
    }
    return { shared: this.shared };
  }

  /** Stops the node, and starts no other. */
  close(): Promise<void> {
    this.closed = true;
    return this.stop();
  }

  /** One that dies comes back at the same address, where the tasks that are tried again wait for it. */
  private start(runtime: Runtime, options: NodeOptions, port: number): Promise<SearchNode> {
    if (this.closed) throw new LambentError("cancelled", "The action has ended.");
    const starting = startNode(runtime, { ...options, settings: { ...options.settings, "http.port": port } });
    const watch = async ({ url, ended, stop }: SearchNode): Promise<void> => {
      const death = deathOf(await ended);
      await stop();
      if (this.node !== starting) return;
      if (isLambentError(death) || ++this.deaths >= this.run.settings["task.attempts"]) throw death;
      this.log(`${death.message} Starting another.`);
      await this.start(runtime, options, Number(new URL(url).port));
    };
    starting.then(watch).catch(this.lost.reject);
    this.node = starting;
    return starting;
  }

  private async stop(): Promise<void> {
    const stopping = this.node;
    this.node = undefined;
    await (await stopping?.catch(() => undefined))?.stop();
  }
}
