import { homedir } from "node:os";
import { isAbsolute, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { LambentError } from "../errors/lambent-error.ts";
import type { Host } from "./host.ts";
import type { Store } from "./store.ts";

/** A file or folder of the user's: a key in an S3 bucket, or with no bucket an absolute path on the local disk. */
export interface Path {
  bucket?: string;
  /** With no `/` at its end. */
  key: string;
}

const URL_START = /^([a-z][a-z0-9+.-]+):\/\/([^/]*)\/?(.*)$/is;

export function inside(folder: Path, ...names: string[]): Path {
  return { bucket: folder.bucket, key: prefixOf(folder) + names.join("/") };
}

/** What the keys inside a folder start with. */
export function prefixOf({ key }: Path): string {
  return key === "" || key.endsWith("/") ? key : `${key}/`;
}

/** Users' paths, and the stores that hold them. */
export class Files {
  /** `cwd` is where relative paths start. A job in the cloud has none, and so no local files. */
  constructor(
    private readonly host: Pick<Host, "mount">,
    private readonly cwd: string | undefined,
  ) {}

  parse(text: string): Path {
    const [, scheme, bucket, key] = URL_START.exec(text) ?? [];
    if (/^s3[an]?$/i.test(scheme ?? "") && bucket) return { bucket, key: key.replace(/\/+$/, "") };
    if (scheme && scheme !== "file") {
      throw new LambentError(
        "input",
        `A path that starts with ${scheme}://${bucket ? "…" : ""} cannot be used. Give a local path or s3://bucket/key.`,
      );
    }
    if (this.cwd === undefined) {
      throw new LambentError(
        "input",
        `${text} is a local path, and this job runs in the cloud. Use s3://bucket/key; \`aws s3 sync\` copies files there.`,
      );
    }
    return {
      key: resolve(this.cwd, scheme ? fileURLToPath(text) : text.replace(/^~(?=\/|$)/, homedir)).replaceAll(sep, "/"),
    };
  }

  async store({ bucket }: Path): Promise<Store> {
    return this.host.mount(bucket);
  }

  url({ bucket, key }: Path): string {
    return bucket === undefined ? key : `s3://${bucket}/${key}`;
  }

  /** As the user would write it. */
  show(path: Path): string {
    const near = path.bucket === undefined && this.cwd !== undefined && relative(this.cwd, path.key);
    return near && !near.startsWith("..") && !isAbsolute(near) ? near : this.url(path);
  }
}
