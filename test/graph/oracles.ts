/* Each algorithm in its plainest form, over `{ ids, edges }` with ids in ascending order. They share no code with the engine. */

const each = (ids, fn) => new Map(ids.map((id) => [id, fn(id)]));
const total = (numbers) => [...numbers].reduce((a, b) => a + b, 0);
const both = (edges) =>
  edges.flatMap(({ srcId, dstId, attr }) => [
    { srcId, dstId, attr },
    { srcId: dstId, dstId: srcId, attr },
  ]);
const turned = (edges) => edges.map(({ srcId, dstId, attr }) => ({ srcId: dstId, dstId: srcId, attr }));
const neighbours = ({ ids, edges }) =>
  each(
    ids,
    (id) =>
      new Set(
        both(edges)
          .filter((e) => e.srcId === id && e.dstId !== id)
          .map((e) => e.dstId),
      ),
  );

export function distances({ ids, edges }, source, weightOf = (_attr) => 1) {
  const found = each(ids, (id) => (id === source ? 0 : Infinity));
  for (const _ of ids) {
    for (const { srcId, dstId, attr } of edges)
      found.set(dstId, Math.min(found.get(dstId), found.get(srcId) + weightOf(attr)));
  }
  return found;
}

export function landmarkHops({ ids, edges }, landmarks) {
  const hops = landmarks.map((landmark) => distances({ ids, edges: turned(edges) }, landmark));
  return each(
    ids,
    (id) => new Map(landmarks.map((landmark, i) => [landmark, hops[i].get(id)]).filter(([, n]) => n < Infinity)),
  );
}

export function strongComponents(graph) {
  const from = each(graph.ids, (id) => distances(graph, id));
  return each(graph.ids, (id) =>
    graph.ids.find((other) => from.get(id).get(other) + from.get(other).get(id) < Infinity),
  );
}

export const components = ({ ids, edges }) => strongComponents({ ids, edges: both(edges) });

export function triangles(graph) {
  const near = neighbours(graph);
  return each(
    graph.ids,
    (id) => total([...near.get(id)].map((a) => [...near.get(id)].filter((b) => near.get(a).has(b)).length)) / 2,
  );
}

export function clustering(graph) {
  const near = neighbours(graph);
  const linked = (a, b) => a !== b && graph.edges.some((e) => e.srcId === a && e.dstId === b);
  return each(graph.ids, (id) => {
    const around = [...near.get(id)];
    return around.length < 2
      ? 0
      : total(around.map((a) => around.filter((b) => linked(a, b)).length)) / (around.length * (around.length - 1));
  });
}

export function coreNumbers(graph) {
  const near = neighbours(graph);
  const cores = each(graph.ids, () => 0);
  for (let k = 1, left = graph.ids; left.length > 0; k++) {
    for (const _ of graph.ids) left = left.filter((id) => left.filter((other) => near.get(id).has(other)).length >= k);
    for (const id of left) cores.set(id, k);
  }
  return cores;
}

export function labels({ ids, edges }, rounds) {
  let current = each(ids, (id) => id);
  for (let round = 0; round < rounds; round++) {
    const before = current;
    current = each(ids, (id) => {
      const votes = both(edges)
        .filter((e) => e.dstId === id)
        .map((e) => before.get(e.srcId));
      const count = (label) => votes.filter((vote) => vote === label).length;
      return votes.length === 0
        ? before.get(id)
        : ids.reduce((best, label) => (count(label) > count(best) ? label : best));
    });
  }
  return current;
}

export function staticRanks({ ids, edges }, rounds, reset, source?) {
  const degree = each(ids, (id) => edges.filter((e) => e.srcId === id).length);
  const resets = (id) => source === undefined || id === source;
  let ranks = each(ids, (id) => (resets(id) ? 1 : 0));
  for (let round = 0; round < rounds; round++) {
    const before = ranks;
    const arriving = (id) =>
      total(edges.filter((e) => e.dstId === id).map((e) => before.get(e.srcId) / degree.get(e.srcId)));
    ranks = each(ids, (id) => (resets(id) ? reset : 0) + (1 - reset) * arriving(id));
  }
  return each(ids, (id) => (ranks.get(id) * (source === undefined ? ids.length : 1)) / total(ranks.values()));
}

export function pregel(
  { ids, edges, attrs },
  initial,
  vprog,
  send,
  merge,
  { maxIterations = Infinity, activeDirection = "either" } = {},
) {
  const values = each(ids, (id) => vprog(id, attrs.get(id), initial));
  let active: Map<unknown, unknown>;
  for (let round = 0; round < maxIterations; round++) {
    const inbox = new Map();
    for (const edge of edges) {
      const [src, dst] = [edge.srcId, edge.dstId].map((id) => active?.has(id) ?? true);
      if (!{ out: src, in: dst, either: src || dst, both: src && dst }[activeDirection]) continue;
      for (const [id, message] of send({ ...edge, srcAttr: values.get(edge.srcId), dstAttr: values.get(edge.dstId) })) {
        inbox.set(id, inbox.has(id) ? merge(inbox.get(id), message) : message);
      }
    }
    if (inbox.size === 0) break;
    for (const [id, message] of inbox) values.set(id, vprog(id, values.get(id), message));
    active = inbox;
  }
  return values;
}
