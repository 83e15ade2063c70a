import { LambentError } from "../../base/errors/lambent-error.ts";
import { Spool } from "../../base/workspace/spool.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { evenChunks } from "../chunks.ts";
import type { FileReader } from "../file-reader.ts";
import { type Member, membersOf } from "./members.ts";

/** Where a task has got to in an archive. It reads the members in order, so that it unpacks the archive once. */
interface Position {
  archive: string;
  members: AsyncIterator<Member>;
  next: number;
  /** The member before `next`, which its hard links read again. */
  last?: Spool;
}

const CHUNK_BYTES = 256 * 1024;
const positions = new WeakMap<Task, Position>();

/** Unpacks a member into the task's memory or onto its disk, and gives a way to read any part of it. */
export async function unpackMember(
  archive: FileReader,
  index: number,
  task: Task,
): Promise<(start: number, end: number) => Uint8Array> {
  const at = positions.get(task);
  const spool =
    (at?.archive === archive.name && at.next === index + 1 && at.last) || (await spooled(archive, index, task));
  return (start, end) => {
    const parts: Uint8Array[] = [];
    for (let at = start - (start % CHUNK_BYTES); at < end; at += CHUNK_BYTES) {
      parts.push(spool.chunk(at / CHUNK_BYTES).subarray(Math.max(start - at, 0), end - at));
    }
    return Buffer.concat(parts);
  };
}

async function spooled(archive: FileReader, index: number, task: Task): Promise<Spool> {
  const spool = new Spool(task.scratch, task.spoolRoom);
  for await (const chunk of evenChunks(await (await memberAt(archive, index, task)).body(), CHUNK_BYTES)) {
    spool.add(chunk);
    task.discarded(chunk.length);
  }
  (positions.get(task) as Position).last = spool;
  return spool;
}

async function memberAt(archive: FileReader, index: number, task: Task): Promise<Member> {
  let position = positions.get(task);
  if (!position)
    task.defer(
      () =>
        void positions
          .get(task)
          ?.members.return?.()
          .catch(() => {}),
    );
  if (position?.archive !== archive.name || position.next > index) {
    await position?.members.return?.();
    position = { archive: archive.name, members: membersOf(archive)[Symbol.asyncIterator](), next: 0 };
    positions.set(task, position);
  }
  for (;;) {
    const { done, value } = await position.members.next();
    if (done) throw new LambentError("input", `${archive.name} changed while the job was reading it.`);
    if (position.next++ === index) return value;
  }
}
