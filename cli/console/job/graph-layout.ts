interface GraphNode {
  id: number;
  parents: number[];
  height: number;
}

interface Box {
  x: number;
  y: number;
  height: number;
}

interface Slot extends Box {
  column: number;
  from: Slot[];
  /** An edge passing through, and not a node. */
  passing?: boolean;
}

interface GraphLayout {
  boxes: Box[];
  /** SVG paths, each with the ids of the nodes at its ends. One that is `far` skips a column. */
  edges: { from: number; to: number; path: string; far: boolean }[];
  nodeWidth: number;
  width: number;
  height: number;
}

export const GAP = { across: 44, down: 12 };

/** Each node lies right of its parents. A parent that comes later in `nodes` closes a loop, and is left out. */
function columnsOf(nodes: GraphNode[]): Map<number, number> {
  const columns = new Map<number, number>();
  for (const { id, parents } of nodes)
    columns.set(id, 1 + Math.max(-1, ...parents.map((each) => columns.get(each) ?? -1)));
  // A source moves up to its first reader.
  for (const { id } of nodes.filter((node) => columns.get(node.id) === 0)) {
    const readers = nodes.filter(({ parents }) => parents.includes(id)).map((node) => columns.get(node.id) as number);
    if (readers.length > 0) columns.set(id, Math.max(Math.min(...readers) - 1, 0));
  }
  return columns;
}

/** Lays nodes out in columns. An edge that skips a column gets a place in it, so it never runs behind a node. */
export function layOut(nodes: GraphNode[], widthFor: (columns: number) => number): GraphLayout {
  const columns = columnsOf(nodes);
  const count = 1 + Math.max(...columns.values());
  const width = widthFor(count);
  const slots: Slot[] = [];
  const add = (column: number, height: number, from: Slot[], passing = false): Slot =>
    slots[slots.push({ column, x: column * (width + GAP.across), y: 0, height, from, passing }) - 1];
  // For each node its own slot, and then those of its edges in the columns that follow.
  const trails = new Map<number, Slot[]>();
  const routes: { from: number; to: number; via: Slot[] }[] = [];
  for (const { id, parents, height } of nodes) {
    const own = add(columns.get(id) as number, height, []);
    for (const parent of parents) {
      const trail = trails.get(parent);
      const span = own.column - (trail?.[0].column ?? Infinity);
      if (!trail || span < 1) continue;
      while (trail.length < span) trail.push(add(trail[0].column + trail.length, 0, trail.slice(-1), true));
      own.from.push(trail[span - 1]);
      routes.push({ from: parent, to: id, via: [...trail.slice(0, span), own] });
    }
    trails.set(id, [own]);
  }

  const level = ({ from }: Slot): number => (from.length > 0 ? Math.min(...from.map(({ y }) => y)) : Number.MAX_VALUE);
  for (let column = 0; column < count; column++) {
    let free = 0;
    const here = slots.filter((slot) => slot.column === column);
    for (const slot of here.sort((a, b) => level(a) - level(b) || Number(a.passing) - Number(b.passing))) {
      slot.y = Math.max(free, slot.from.length > 0 ? level(slot) : 0);
      free = slot.y + slot.height + GAP.down;
    }
  }
  return {
    boxes: nodes.map(({ id }) => (trails.get(id) as Slot[])[0]),
    edges: routes.map(({ from, to, via }) => ({ from, to, path: pathThrough(via, width), far: via.length > 2 })),
    nodeWidth: width,
    width: count * (width + GAP.across) - GAP.across,
    height: slots.reduce((most, { y, height }) => Math.max(most, y + height), 0),
  };
}

/** Edges meet a node at its title. */
function pathThrough(via: Slot[], width: number): string {
  const heightOf = ({ y, passing }: Slot): number => (passing ? y : y + 20);
  const curves = via.slice(1).map((slot, i) => {
    const middle = slot.x - GAP.across / 2;
    const [from, to] = [heightOf(via[i]), heightOf(slot)];
    return `C${middle} ${from} ${middle} ${to} ${slot.x} ${to}${slot.passing ? `h${width}` : "m-6 -4l5 4l-5 4"}`;
  });
  return `M${via[0].x + width} ${heightOf(via[0])}${curves.join("")}`;
}
