import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import type { Writable } from "node:stream";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { placeAfter } from "../../base/errors/place.ts";
import { rebatched } from "../../base/streams/batching.ts";
import { type Batches, type Flow, pipe } from "../../base/streams/flow.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { decoderFor, UTF_8 } from "../../files/formats/encoding.ts";
import { splitLines } from "../../files/formats/lines.ts";
import { encodeLines, lineOf } from "../../files/formats/text.ts";

/** Feeds rows to a program as lines, and gives the lines that it prints. Its standard error goes to the log. */
export async function* pipeThrough(
  [program, ...args]: readonly string[],
  env: Record<string, string> | undefined,
  batches: Batches<unknown>,
  task: Task,
): AsyncIterable<string[]> {
  const child = spawn(program, args, { env: { ...process.env, ...env } });
  task.defer(() => child.kill("SIGKILL"));
  const exited = new Promise<string | undefined>((resolve) => {
    child.on("error", (error) => resolve(`could not be started (${error.message})`));
    child.on("close", (code, signal) => resolve(code === 0 ? undefined : `exited with ${signal ?? `status ${code}`}`));
  });
  let lastComplaint = "";
  createInterface({ input: child.stderr }).on("line", (line) => {
    lastComplaint = `: ${line}`;
    task.log(line);
  });
  const fed = feed(child.stdin, encodeLines(batches, lineOf));
  fed.catch(() => child.kill("SIGKILL"));

  const output = `the output of ${program}`;
  const decode = decoderFor(UTF_8, () => new LambentError("input", `Some of ${output} is not valid UTF-8.`));
  const texts = pipe(
    child.stdout,
    (bytes: Uint8Array) => [decode(bytes)],
    () => [decode()],
  );
  // How a pipe cuts its output is chance, and batches must be the same in every attempt.
  yield* rebatched(splitLines(texts, placeAfter(output, 0)));
  await fed;
  const problem = await exited;
  if (problem) throw new Error(`The program ${program} ${problem}${lastComplaint}`);
}

/** A program may stop reading early, as `head` does, and that is no error. */
async function feed(input: Writable, chunks: Flow<Uint8Array>): Promise<void> {
  input.on("error", () => {});
  for await (const chunk of chunks) {
    if (await new Promise((resolve) => input.write(chunk, resolve))) break;
  }
  input.end();
}
