/** The size of the workers that run search nodes. */
export interface BuilderLimits {
  memoryMb: number;
  /** The scratch disk that is left beside a runtime pack. */
  diskMb: number;
  timeoutMs: number;
}
