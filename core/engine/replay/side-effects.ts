import { pack, unpack } from "../../base/codec/codec.ts";
import { fileFactsAsData, fileFactsFrom } from "./file-facts.ts";
import { seal, unseal } from "./seal.ts";

/** The clock readings, environment variables and synchronous I/O that a driver used during one turn. */
export interface Observations {
  /** For each clock its readings, as pairs of a value and how many times in a row it was read. */
  clocks: Record<string, number[]>;
  /** A sealed `Secrets`, if there were any. */
  sealed?: Uint8Array;
}

interface Secrets {
  env: Map<string, string>;
  /**
   * For each I/O call, named by its function and arguments, its packed outcomes in order. An outcome that could not be
   * packed is undefined.
   */
  calls: Map<string, (Uint8Array | undefined)[]>;
}

type CallOutcome = { value: unknown } | { error: object };

/**
 * Records a turn's side effects on the coordinator, or plays them back in a replay. Each method's `real` performs the
 * real operation.
 */
export interface SideEffects {
  readonly replaying: boolean;
  /** Nothing may be written. */
  readonly dry: boolean;
  clock(name: string, real: () => number): number;
  env(name: string, real: () => string | undefined): string | undefined;
  envNames(real: NodeJS.ProcessEnv): string[];
  /** Synchronous I/O. On replay it gives what it gave the first time, and is not done again. */
  call(question: string, real: () => unknown, writes: boolean): unknown;
}

export class SideEffectRecorder implements SideEffects {
  readonly replaying = false;
  private readonly clocks: Observations["clocks"] = {};
  private readonly secrets: Secrets = { env: new Map(), calls: new Map() };

  /** A `dry` run leaves out the I/O that would change something. */
  constructor(readonly dry = false) {}

  clock(name: string, real: () => number): number {
    const value = real();
    this.clocks[name] ??= [];
    const readings = this.clocks[name];
    if (readings.at(-2) === value) readings[readings.length - 1]++;
    else readings.push(value, 1);
    return value;
  }

  env(name: string, real: () => string | undefined): string | undefined {
    const value = real();
    if (value !== undefined) this.secrets.env.set(name, value);
    return value;
  }

  envNames(real: NodeJS.ProcessEnv): string[] {
    for (const name of Object.keys(real)) this.env(name, () => real[name]);
    return [...this.secrets.env.keys()].sort();
  }

  call(question: string, real: () => unknown, writes: boolean): unknown {
    if (writes && this.dry) return undefined;
    const outcomes = this.secrets.calls.get(question) ?? [];
    this.secrets.calls.set(question, outcomes);
    try {
      const value = real();
      outcomes.push(tryPack({ value }));
      return value;
    } catch (error) {
      outcomes.push(tryPack({ error: { ...(error as Error), message: (error as Error).message } }));
      throw error;
    }
  }

  finish(key: () => Uint8Array): Observations {
    const { clocks, secrets } = this;
    return secrets.env.size + secrets.calls.size === 0 ? { clocks } : { clocks, sealed: seal(pack(secrets), key()) };
  }
}

function tryPack(outcome: CallOutcome): Uint8Array | undefined {
  try {
    return pack("value" in outcome ? { value: fileFactsAsData(outcome.value) } : outcome);
  } catch {
    return undefined;
  }
}

export class SideEffectReplayer implements SideEffects {
  readonly replaying = true;
  readonly dry = true;
  private readonly secrets: Secrets;
  private readonly positions: Record<string, { at: number; used: number }> = {};

  constructor(
    private readonly observations: Observations,
    key: () => Uint8Array,
  ) {
    const { sealed } = observations;
    this.secrets = sealed ? unpack(unseal(sealed, key())) : { env: new Map(), calls: new Map() };
  }

  clock(name: string, real: () => number): number {
    const readings = this.observations.clocks[name] ?? [];
    this.positions[name] ??= { at: 0, used: 0 };
    const position = this.positions[name];
    if (position.used === readings[position.at + 1]) Object.assign(position, { at: position.at + 2, used: 0 });
    position.used++;
    return readings[position.at] ?? real();
  }

  env(name: string): string | undefined {
    return this.secrets.env.get(name);
  }

  envNames(): string[] {
    return [...this.secrets.env.keys()].sort();
  }

  call(question: string, real: () => unknown, writes: boolean): unknown {
    const outcomes = this.secrets.calls.get(question) ?? [];
    if (writes && outcomes.length === 0) throw new Error("This replay does I/O that the driver did not.");
    const packed = outcomes.shift();
    // Only a read can give what cannot be packed, and reading again does no harm.
    if (!packed) return real();
    const outcome = unpack<CallOutcome>(packed);
    if ("error" in outcome) throw Object.assign(new Error(), outcome.error);
    return fileFactsFrom(outcome.value);
  }
}
