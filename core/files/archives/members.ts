import { describeBytes } from "../../base/errors/describe.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Flow } from "../../base/streams/flow.ts";
import type { FileReader } from "../file-reader.ts";
import type { InputFile } from "../listing.ts";

/** A file in an archive. */
export interface Member {
  name: string;
  /** Unpacked. */
  size: number;
  /** For a hard link: the position of the member that has its bytes. */
  sameAs?: number;
  /** Call it at most once, and before going on to the next member. */
  body(): Promise<Flow<Uint8Array>>;
}

const ARCHIVE_NAME = /\.(zip|tar|tgz|tbz2?|tar\.(gz|bz2|zst))$/i;
const MAX_MEMBERS = 100_000;
/** A task keeps what it unpacks on its disk, and Lambda's holds 10 GB. */
const MAX_UNPACKED_BYTES = 8 * 2 ** 30;
/** Logs shrink about twentyfold. Only an archive that was made to do harm does much better at a size that matters. */
const [MAX_RATIO, ANY_RATIO_BYTES] = [500, 256 << 20];

export function isArchive({ key, member }: InputFile): boolean {
  return !member && ARCHIVE_NAME.test(key);
}

export function damagedArchive(name: string, error: unknown): LambentError {
  if (error instanceof LambentError) return error;
  const why = (error as Error).message.replace(/\.$/, "");
  return new LambentError("input", `${name} is cut short or damaged (${why}). Fetch or pack it again.`);
}

/** The regular files of a zip or tar archive, in the order that it has them. Refuses one that is past the limits. */
export async function* membersOf(archive: FileReader): AsyncIterable<Member> {
  const { name, file } = archive;
  const isZip = !/\.(tar|tgz|tbz2?|gz|bz2|zst)$/i.test(file.key);
  const members = isZip
    ? (await import("./zip.ts")).zipMembers(archive)
    : (await import("./tar.ts")).tarMembers(archive);
  const most = Math.min(Math.max(file.size * MAX_RATIO, ANY_RATIO_BYTES), MAX_UNPACKED_BYTES);
  const tooMuch = (what: string): LambentError =>
    new LambentError("limit", `${name} ${what}. Unpack it, and read its files as they are or each gzipped.`);
  let [count, size] = [0, 0];
  for await (const member of members) {
    size += member.size;
    if (++count > MAX_MEMBERS) throw tooMuch(`holds more than ${MAX_MEMBERS} files`);
    if (size > most) {
      throw tooMuch(
        `unpacks to more than ${describeBytes(most)}, the limit for an archive of ${describeBytes(file.size)}`,
      );
    }
    yield member;
  }
}
