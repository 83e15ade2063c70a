/** Where everything lies in the store. `jobs/` outlives a job; `work/` is deleted when it ends. */
export const keys = {
  bundle: (hash: string): string => `bundles/${hash}`,
  engine: (hash: string): string => `engines/${hash}`,
  /** Holds a record for each published job file. Writing here or above is publishing code. */
  catalogue: "catalogue/",
  /** Holds an empty object for each job of the service, in folders by time. */
  index: "index/",
  /** The job that an idempotency key stands for. */
  submission: (hash: string): string => `submissions/${hash}`,
  lastFiring: (job: string, schedule: string): string => `schedules/${job}/${schedule}`,
  /** There for good once a run for this time of a schedule has succeeded. */
  done: (job: string, schedule: string, time: number | "*"): string => `done/${job}/${schedule}/${time}`,
  /** Holds the numbered runs of a trigger on files, and a note of the last arrival. */
  trigger: (job: string, trigger: string): string => `triggers/${job}/${trigger}/`,
  state: (job: string): string => `state/${job}/`,
  /* These two lie in the index, where the first release lets publishers write. Their names sort after its folders. */
  /** Holds a marker for each job whose end has not been announced and acted on. */
  unannounced: "index/~unannounced/",
  /** Holds an empty object for each run of a job, newest first. */
  runs: (job: string): string => `index/~runs/${job}/`,

  job: (id: string): string => `jobs/${id}/`,
  spec: (id: string): string => `jobs/${id}/spec.json`,
  status: (id: string): string => `jobs/${id}/status.json`,
  /** Written once. Whoever writes it decides how the job ended. */
  end: (id: string): string => `jobs/${id}/end.json`,
  cancel: (id: string): string => `jobs/${id}/cancel`,
  /** Each coordinator writes its own, and the end record names the one that counts. */
  result: (id: string, epoch: number): string => `jobs/${id}/result-${epoch}.json`,
  logs: (id: string): string => `jobs/${id}/logs/`,
  attempts: (id: string, page: number): string => numbered(`jobs/${id}/attempts/`, page),

  /** Holds a marker for each job that has not ended and been cleaned up. */
  active: "active/",
  /** Holds numbered records of which of those may run. */
  queue: "queue/",

  work: (id: string): string => `work/${id}/`,
  leases: (id: string): string => `work/${id}/leases/`,
  /** How often the sweeper has started a coordinator for it in vain. */
  revivals: (id: string): string => `work/${id}/revivals`,
  journal: (id: string): string => `work/${id}/journal/`,
  blocks: (id: string): string => `work/${id}/blocks/`,
  messages: (id: string): string => `work/${id}/messages/`,
};

/** Names that list in numeric order. */
export function numbered(folder: string, number: number): string {
  return folder + String(number).padStart(9, "0");
}
