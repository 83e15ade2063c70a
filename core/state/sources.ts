import { toJson } from "../base/codec/json.ts";
import { expectArgument } from "../base/errors/arguments.ts";
import { describeBytes } from "../base/errors/describe.ts";
import { LambentError } from "../base/errors/lambent-error.ts";
import { checkOptions } from "../base/errors/options.ts";
import type { Session } from "../engine/lineage/session.ts";
import { type InputPaths, knownFilesOf } from "../files/file-source.ts";
import { findFiles } from "../files/finding.ts";
import { type Claim, claim, MAX_BATCH_FILES } from "./claiming.ts";
import { type BatchFile, named, type StoredValue } from "./format.ts";
import { Holding } from "./holding.ts";
import type { FileBatch, FileInfo, NewFilesOptions } from "./options.ts";
import { RunState } from "./run-state.ts";
import { State } from "./state-value.ts";

const MAX_VALUE_BYTES = 256 * 1024;
/** Of values and of sources of files together. */
const MAX_NAMES = 100;

type Located = BatchFile & { path: string };

/** What a job that runs again and again can know of its earlier runs. */
export class StateSources {
  /** @internal */
  declare readonly session: Session;

  /** A value that is kept from one successful run to the next. It is `initial` until one has set it. */
  state<T>(name: string, initial: T): Promise<State<T>> {
    const { session } = this;
    const { lineage } = session;
    const operation = lineage.operation("state");
    const run = RunState.of(lineage);
    const keep = (value: T): void => {
      lineage.operation("state.set");
      const packed = Buffer.from(lineage.codec.pack(value));
      if (packed.length > MAX_VALUE_BYTES) {
        const sizes = `${describeBytes(packed.length)}, and the limit is ${describeBytes(MAX_VALUE_BYTES)}`;
        throw new LambentError(
          "limit",
          `The state "${name}" takes ${sizes}. Save the data as files, and keep their path.`,
        );
      }
      run.values.set(name, { packed: packed.toString("base64"), json: toJson(value) });
    };
    return once(run, "state", name, () =>
      session.call<string | undefined, State<T>>({
        operation,
        traits: [name],
        effects: true,
        async execute(action) {
          const holding = await Holding.of(action);
          const stored = named((await holding.acquire()).now.values, name);
          return stored && (await holding.state.getJson<StoredValue>(stored.part)).packed;
        },
        deliver(packed) {
          run.hold();
          return new State(
            packed === undefined ? initial : lineage.codec.unpack<T>(Buffer.from(packed, "base64")),
            keep,
          );
        },
      }),
    );
  }

  /** The files that no successful run of this job has taken. What a failed run appended after this call is taken back. */
  newFiles(paths: InputPaths, options: NewFilesOptions = {}): Promise<FileBatch> {
    const { session } = this;
    const operation = session.lineage.operation("newFiles");
    const patterns = checkedPaths("newFiles", paths);
    const checked = { ...checkedOptions(options), name: options.name ?? patterns.join(",") };
    const run = RunState.of(session.lineage);
    return once(run, "newFiles", checked.name, () =>
      session.call<Claim & { files: Located[] }, FileBatch>({
        operation,
        traits: [patterns, toJson(checked)],
        effects: true,
        async execute(action) {
          const claimed = await claim(await Holding.of(action), patterns, checked, action);
          return { ...claimed, files: claimed.files.map((file) => ({ ...file, path: action.files.url(file) })) };
        },
        deliver(claimed) {
          run.took(checked.name, claimed);
          const files: Located[] = claimed.files;
          for (const { path, modifiedAt: _, ...file } of files) knownFilesOf(session.lineage).set(path, file);
          return { paths: files.map(({ path }) => path), files: files.map(infoOf), remaining: claimed.remaining };
        },
      }),
    );
  }

  /** The files that a reader would find at these paths, in order. A path with none gives none. */
  listFiles(paths: InputPaths): Promise<FileInfo[]> {
    const patterns = checkedPaths("listFiles", paths);
    return this.session.call({
      operation: this.session.lineage.operation("listFiles"),
      traits: [patterns],
      execute: async (run) =>
        (await findFiles(patterns, run)).map((file) => infoOf({ ...file, path: run.files.url(file) })),
    });
  }
}

function infoOf({ path, size, modifiedAt = 0 }: Located): FileInfo {
  return { path, size, modifiedAt: new Date(modifiedAt) };
}

function once<T>({ asked }: RunState, operator: string, name: string, ask: () => Promise<T>): Promise<T> {
  expectArgument(
    typeof name === "string" && /^.{1,1000}$/s.test(name),
    operator,
    "a name of up to 1,000 characters",
    name,
  );
  const key = `${operator} ${name}`;
  if (!asked.has(key) && asked.size >= MAX_NAMES) {
    throw new LambentError(
      "limit",
      `A run can use ${MAX_NAMES} names of state and of new files. Keep several values in one object.`,
    );
  }
  if (!asked.has(key)) asked.set(key, ask());
  return asked.get(key) as Promise<T>;
}

function checkedPaths(operator: string, paths: InputPaths): string[] {
  const patterns = [paths].flat();
  expectArgument(
    patterns.every((each) => typeof each === "string" && each.trim() !== ""),
    operator,
    "a path",
    paths,
  );
  return patterns;
}

function checkedOptions(options: NewFilesOptions): NewFilesOptions {
  const {
    maxFiles = 1,
    maxBytes = 1,
    rewritten = "ignore",
    from = "start",
  } = checkOptions("newFiles", options, ["name", "maxFiles", "maxBytes", "rewritten", "from"]);
  const isCount = Number.isInteger(maxFiles) && maxFiles >= 1 && maxFiles <= MAX_BATCH_FILES;
  expectArgument(isCount, "newFiles", `maxFiles from 1 to ${MAX_BATCH_FILES}`, maxFiles);
  expectArgument(typeof maxBytes === "number" && maxBytes > 0, "newFiles", "maxBytes above 0", maxBytes);
  expectArgument(
    ["ignore", "take", "fail"].includes(rewritten),
    "newFiles",
    'rewritten to be "ignore", "take" or "fail"',
    rewritten,
  );
  expectArgument(["start", "now"].includes(from), "newFiles", 'from to be "start" or "now"', from);
  return options;
}
