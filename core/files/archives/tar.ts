import { createTarDecoder } from "modern-tar";
import { unpack } from "../compression/codecs.ts";
import type { FileReader } from "../file-reader.ts";
import { damagedArchive, type Member } from "./members.ts";

/** Symbolic links, folders and devices are passed over. */
export async function* tarMembers(archive: FileReader): AsyncIterable<Member> {
  const { readable, writable } = createTarDecoder({ strict: true });
  const writer = writable.getWriter();
  const feed = async (): Promise<void> => {
    for await (const chunk of unpack(archive.stream(0, archive.file.size), archive.name)) await writer.write(chunk);
    await writer.close();
  };
  // The decoder hands the failure on to its reader.
  feed().catch((error) => writer.abort(error).catch(() => {}));
  async function* checked<T>(stream: AsyncIterable<T>): AsyncIterable<T> {
    try {
      yield* stream;
    } catch (error) {
      throw damagedArchive(archive.name, error);
    }
  }
  const files = new Map<string | undefined, Pick<Member, "size" | "sameAs">>();
  let count = 0;
  for await (const { header, body } of checked(readable)) {
    let taken = false;
    const take = async (): Promise<AsyncIterable<Uint8Array>> => {
      taken = true;
      return checked(body);
    };
    const { type, name, size, linkname } = header;
    if (type === "file") files.set(name, { size, sameAs: count });
    const file = type === "file" ? { size } : type === "link" ? files.get(linkname) : undefined;
    if (file) {
      count++;
      yield { name, ...file, body: take };
    }
    if (!taken) await body.cancel().catch(() => {});
  }
}
