/** What a job consumed. Stores and invokers add to the one their host gives them. */
export interface Usage {
  invokes: number;
  gbSeconds: number;
  /** Of the disk that workers have beyond what is free. An earlier release's hosts and records lack it. */
  storageGbSeconds: number;
  /** GET and HEAD requests. */
  reads: number;
  /** PUT, COPY, POST and LIST requests, which share a price. */
  writes: number;
  deletes: number;
  bytesRead: number;
  bytesWritten: number;
}

export function noUsage(): Usage {
  return {
    invokes: 0,
    gbSeconds: 0,
    storageGbSeconds: 0,
    reads: 0,
    writes: 0,
    deletes: 0,
    bytesRead: 0,
    bytesWritten: 0,
  };
}

/** Adds `more` to `total` in place; `sign` of -1 subtracts it. */
export function addUsage(total: Usage, more: Usage, sign: 1 | -1 = 1): Usage {
  for (const name of Object.keys(total) as (keyof Usage)[]) total[name] += sign * (more[name] ?? 0);
  return total;
}
