import { expectArgument } from "../../base/errors/arguments.ts";
import { checkOptions } from "../../base/errors/options.ts";
import { pipe } from "../../base/streams/flow.ts";
import { budgetFor } from "../../base/workspace/budget.ts";
import type { Context } from "../../dataset/context.ts";
import { USUAL_BYTES } from "../../engine/planning/sizing.ts";
import { looksPlain } from "../../files/compression/codecs.ts";
import { fileSource, type InputFormat, type InputPaths } from "../../files/file-source.ts";
import { checkEncoding } from "../../files/formats/encoding.ts";
import { selectionFor } from "../../files/formats/folders/selection.ts";
import { wholeLines } from "../../files/formats/lines.ts";
import { TextFile } from "../../files/formats/text-file.ts";
import { type Graph, graphOfEdges } from "../graph.ts";
import type { VertexId } from "../storage/ids.ts";
import { EdgeListParser } from "./parser.ts";

export interface EdgeListOptions {
  /** At least this many partitions. */
  partitions?: number;
  /** `"string"` takes ids as they are written. Otherwise they must be integers. */
  ids?: "integer" | "string";
  /** The third column is each edge's attribute, a number. Otherwise further columns are ignored and it is 1. */
  weighted?: boolean;
  /** The first line that is not a comment names the columns. */
  header?: boolean;
  /** Point each edge from its smaller id to its larger. */
  canonicalOrientation?: boolean;
  encoding?: string;
}

export function edgeListGraph(
  sc: Context,
  paths: InputPaths,
  given: number | EdgeListOptions,
): Graph<number, number, VertexId> {
  const operation = sc.session.lineage.operation("edgeListFile");
  const names = ["partitions", "ids", "weighted", "header", "canonicalOrientation", "encoding"] as const;
  const options = typeof given === "number" ? { partitions: given } : checkOptions(operation.name, given, names);
  expectArgument(
    [undefined, "integer", "string"].includes(options.ids),
    operation.name,
    'ids of "integer" or "string"',
    options.ids,
  );
  return graphOfEdges(sc, operation, fileSource(operation, paths, edgeListInput(options), options.partitions), 1);
}

/** A piece weighs about this many times the text of its edges. */
const TEXT_GROWTH = 3;

/** Its rows are `EdgeColumns`. */
function edgeListInput(options: EdgeListOptions): InputFormat {
  const encoding = checkEncoding(options.encoding);
  return {
    ...selectionFor("text"),
    traits: Object.entries(options),
    // Every round sends each piece the values of its vertices, so pieces should be as few as memory allows.
    splitBytes: ({ memoryMb }) => Math.max(budgetFor(memoryMb, 1).buffer / TEXT_GROWTH, USUAL_BYTES),
    // A header may follow any number of comments, so only a reader that starts at the top can find it.
    splittable: (file) => looksPlain(file) && !options.header,
    async read(reader, range, task, hints) {
      const file = await TextFile.open(reader, task, encoding);
      const span = await file.span(range);
      const place = file.place(span[0]);
      const parser = new EdgeListParser(options, place);
      return pipe(
        wholeLines(await file.text(span, hints), place, () => parser.lines),
        (text) => [parser.parse(text)],
      );
    },
  };
}
