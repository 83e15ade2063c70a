/* What the simulated cloud is taken to do. Times are milliseconds. */

/** AWS's published limits. The whole bucket is held to the rates of one prefix, as a new bucket is. */
export const LIMITS = {
  readsPerSecond: 5500,
  writesPerSecond: 3500,
  /** 625 Mbit/s, for both directions together. */
  bytesPerMs: 625e6 / 8 / 1000,
  timeoutMs: 900_000,
};

/** Guesses, since nothing here reaches AWS. */
export const ASSUMED = {
  requestMs: 20,
  slowRequestMs: 500,
  slowShare: 0.01,
  /** S3 joining the parts of an upload, and copying within a bucket. */
  completeMs: 200,
  copyBytesPerMs: 90_000,
  invokeMs: 20,
  coldStartMs: 1000,
  /** The processor's time in the SDK and in TLS. */
  cpuPerRequestMs: 1.5,
  cpuPerMegabyteMs: 2,
  /** Each worker is up to this much quicker or slower than measured. */
  speedSpread: 0.15,
};

/** The processor's time in each kind of task, for each byte that it reads. */
export interface TaskCosts {
  map: number;
  relay: number;
  save: number;
  /** Bytes shuffled for each byte of input. */
  growth: number;
}
