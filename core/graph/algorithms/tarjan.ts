import type { Edges } from "../execution/program.ts";
import { groupPositions } from "../storage/columns.ts";

/** Tarjan's algorithm, with a stack of its own. Each vertex gets the smallest vertex of its component. */
export function tarjan({ src, dst, numbers: { length: count } }: Edges): Int32Array {
  const { starts, order } = groupPositions(src, count);
  const nextEdge = starts.slice(0, count);
  const [visitedAt, low, labels] = [new Int32Array(count), new Int32Array(count), new Int32Array(count).fill(-1)];
  const [path, open]: number[][] = [[], []];
  let visits = 0;
  const visit = (v: number): void => {
    visitedAt[v] = low[v] = ++visits;
    path.push(v);
    open.push(v);
  };
  for (let root = 0; root < count; root++) {
    if (visitedAt[root] === 0) visit(root);
    while (path.length > 0) {
      const v = path[path.length - 1];
      if (nextEdge[v] < starts[v + 1]) {
        const w = dst[order[nextEdge[v]]];
        // The edge is taken again once `w` is finished, to pick up its low point.
        if (visitedAt[w] === 0) {
          visit(w);
        } else {
          nextEdge[v]++;
          if (labels[w] < 0) low[v] = Math.min(low[v], low[w]);
        }
        continue;
      }
      path.pop();
      if (low[v] < visitedAt[v]) continue;
      const members = open.splice(open.lastIndexOf(v));
      const smallest = members.reduce((a, b) => Math.min(a, b));
      for (const member of members) labels[member] = smallest;
    }
  }
  return labels;
}
