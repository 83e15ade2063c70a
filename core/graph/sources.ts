import type { Context } from "../dataset/context.ts";
import type { InputPaths } from "../files/file-source.ts";
import { type EdgeListOptions, edgeListGraph } from "./edge-list/source.ts";
import type { Graph } from "./graph.ts";
import type { VertexId } from "./storage/ids.ts";

/** The makers of graphs that a context has. */
export class GraphSources {
  /** A graph from files with a line for each edge. Every vertex has the attribute 1, and so has every edge unless `weighted`. */
  edgeListFile(paths: InputPaths, options: EdgeListOptions & { ids: "string" }): Graph<number, number, string>;
  edgeListFile(paths: InputPaths, options?: number | EdgeListOptions): Graph<number, number, number | bigint>;
  edgeListFile(paths: InputPaths, options: number | EdgeListOptions = {}): Graph<number, number, VertexId> {
    return edgeListGraph(this as unknown as Context, paths, options);
  }
}
