export interface NewFilesOptions {
  /** What the files are remembered under, and what `lambent state` calls them. The path, unless given. */
  name?: string;
  /** The most that one run takes. The oldest come first. */
  maxFiles?: number;
  maxBytes?: number;
  /** What a file does that has changed since it was taken: nothing but a warning, which is the default, count as new, or fail the run. */
  rewritten?: "ignore" | "take" | "fail";
  /** With `"now"`, the files that are there at the first run count as taken. */
  from?: "start" | "now";
}

export interface FileInfo {
  path: string;
  size: number;
  /** On S3, when its upload began. */
  modifiedAt: Date;
}

/** The files that this run is to deal with. They count as taken once it has succeeded. */
export interface FileBatch {
  /** For any reader. There may be none. */
  paths: string[];
  files: FileInfo[];
  /** How many new files a cap has left for later runs. */
  remaining: number;
}
