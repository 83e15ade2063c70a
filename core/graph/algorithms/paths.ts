import { expectArgument } from "../../base/errors/arguments.ts";
import type { Program } from "../execution/program.ts";
import { canonical, type VertexId } from "../storage/ids.ts";
import { pregelProgram } from "./pregel.ts";

const NONE = [] as const;

/** Distances from `source`, in hops or in the sum of the edges' attributes. */
export function distancesProgram(source: VertexId, weighted: boolean): Program<number[], number> {
  const program = pregelProgram<number, number>({
    initial: Infinity,
    update: (_id, distance, offered) => Math.min(distance, offered),
    send({ dstId, srcAttr, dstAttr, attr }) {
      const weight = weighted ? (attr as number) : 1;
      // A cycle of negative weight would never end.
      expectArgument(
        typeof weight === "number" && weight >= 0,
        "weightedShortestPaths",
        "weights of 0 or more",
        weight,
      );
      return srcAttr + weight < dstAttr ? [[dstId, srcAttr + weight]] : NONE;
    },
    merge: Math.min,
    maxIterations: Infinity,
    direction: "out",
    readsAttrs: weighted,
  });
  return {
    ...program,
    traits: [source, weighted],
    readsVertices: false,
    start: ({ ids }) => Array.from(ids as VertexId[], (id) => (canonical(id) === source ? 0 : Infinity)),
  };
}

/** The state is a vertex's hops to each landmark, in their order. Messages go against the edges. */
export function landmarksProgram(landmarks: readonly VertexId[]): Program<number[][], number> {
  const wanted = landmarks.map(canonical);
  const least = (a: number[], b: number[]): number[] => a.map((hops, i) => Math.min(hops, b[i]));
  const program = pregelProgram<number[], number[]>({
    initial: [],
    update: (_id, hops, offered) => least(hops, offered),
    send({ srcId, srcAttr, dstAttr }) {
      for (let i = 0; i < dstAttr.length; i++)
        if (dstAttr[i] + 1 < srcAttr[i]) return [[srcId, dstAttr.map((hops) => hops + 1)]];
      return NONE;
    },
    merge: least,
    maxIterations: Infinity,
    direction: "in",
    readsAttrs: false,
  });
  const reached = (hops: number[]): Map<VertexId, number> =>
    new Map(hops.flatMap((count, i): [VertexId, number][] => (count < Infinity ? [[landmarks[i], count]] : [])));
  return {
    ...program,
    traits: wanted,
    readsVertices: false,
    start: ({ ids }) =>
      Array.from(ids as VertexId[], (id) => wanted.map((landmark) => (canonical(id) === landmark ? 0 : Infinity))),
    result: (state) => state.map(reached),
  };
}
