import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Block } from "../blocks/block-reader.ts";
import { HELD, type Held } from "./lineage.ts";

/** A value that tasks read and never change. */
export class Broadcast<T> {
  private loaded?: { value: T };

  /** @internal */
  constructor(
    private load: () => T,
    /** @internal Where its value is stored, if it is. */
    public blocks: Block[],
    /** The driver's value or function that it is made from. */
    private given: unknown[],
  ) {}

  /** @internal */
  get isLoaded(): boolean {
    return this.loaded !== undefined;
  }

  /** @internal */
  [HELD](): Held {
    return { compared: this.given, others: this.loaded && [this.loaded.value] };
  }

  /** The value. Do not change it. */
  get value(): T {
    this.loaded ??= { value: this.load() };
    return this.loaded.value;
  }

  /** Lets go of the decoded value. It is read again if it is used again. */
  unpersist(): void {
    this.loaded = undefined;
  }

  /** Lets go of the value for good. */
  destroy(): void {
    this.loaded = undefined;
    this.blocks = [];
    this.given = ["destroyed"];
    this.load = () => {
      throw new LambentError(
        "invalid",
        "This broadcast was destroyed. Call destroy() only after the last action that needs it.",
      );
    };
  }
}
