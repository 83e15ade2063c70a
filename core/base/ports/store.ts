export interface StoredObject {
  key: string;
  size: number;
  /** Changes whenever the content does. */
  etag: string;
  /** When it was written, if the store says. */
  modifiedAt?: number;
}

/** The content of an object. The store may keep the chunks, so their producer must not reuse them. */
export type Body = Uint8Array | Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** `parent` is the folder that the name is in, and ends in `/`. */
export type Skip = (name: string, depth: number, parent: string) => boolean;

/** For the keys that start with `prefix`: from the first, from `after`, or from where the page with this `token` ended. */
export interface PageRequest {
  prefix: string;
  /** What lies deeper than the next `/` is folded into folders. */
  delimited?: boolean;
  after?: string;
  token?: string;
}

export interface Page {
  objects: StoredObject[];
  /** Each ends in `/`. */
  folders: string[];
  /** The token for the next page, if there is one. */
  next?: string;
}

/**
 * A flat space of objects with `/`-separated keys. An object appears whole or not at all.
 * Implementations retry passing faults themselves; what they throw is final for that call.
 */
export interface Store {
  /** The length of ranged read at which this store is efficient. */
  readonly readSize: number;

  /** The whole object, or undefined if there is none. */
  get(key: string): Promise<Uint8Array | undefined>;

  /**
   * Bytes `start` up to `end`, fewer if the object ends first.
   * Undefined if there is no such object, or if `etag` is given and no longer matches.
   */
  read(key: string, start: number, end: number, etag?: string): Promise<Uint8Array | undefined>;

  stat(key: string): Promise<StoredObject | undefined>;

  /**
   * The objects below `folder` (a prefix that ends in `/`), at any depth, in key order.
   * `skip` is asked about each name on the way down; what it answers true to is left out with all it holds.
   */
  list(folder: string, skip?: Skip): AsyncIterable<StoredObject>;

  /** Only a store with no real folders has it, as there `list` has to go through all that it skips. */
  page?(request: PageRequest): Promise<Page>;

  /** The names directly inside `folder`, or undefined if there is no such folder. */
  children(folder: string): Promise<string[] | undefined>;

  put(key: string, body: Body): Promise<void>;

  /**
   * `put`, for an object that will only be moved to `destination` or deleted, and that nobody reads meanwhile. Answers
   * the key to move or delete, which starts with `key`. Only stores that would otherwise move by copying have it.
   */
  stage?(key: string, destination: string, body: Body): Promise<string>;

  /**
   * Writes only if `key` is free. Of any number of racing calls exactly one gets true.
   * Callers make `bytes` unique to them, so that a store can recognise its own write after a lost reply.
   */
  create(key: string, bytes: Uint8Array): Promise<boolean>;

  /** Replaces `to` with `from`. Answers false if there is no `from`. */
  move(from: string, to: string): Promise<boolean>;

  /** Deleting what is not there is no error. */
  delete(key: string): Promise<void>;

  deleteFolder(folder: string): Promise<void>;

  /** Removes `folder` if it is empty. Only stores with real folders need it. */
  prune?(folder: string): Promise<void>;
}

/** For a store with no real folders: whether `skip` leaves out any name on the way from `folder` down to `key`. */
export function isSkipped(key: string, folder: string, skip: Skip | undefined): boolean {
  let parent = folder;
  for (const [depth, name] of key.slice(folder.length).split("/").entries()) {
    if (skip?.(name, depth, parent)) return true;
    parent += `${name}/`;
  }
  return false;
}
