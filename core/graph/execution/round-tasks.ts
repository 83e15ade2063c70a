import type { Range } from "../../engine/blocks/read-ahead.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { ColumnBuilder } from "../storage/columns.ts";
import { readOne, readRecords, SectionWriter } from "../storage/records.ts";
import { type GraphParts, type RoutedPiece, readLinks, readSlots } from "../storage/topology.ts";
import { readIds, type ShardIds } from "../storage/vertex-index.ts";
import { type Mail, post } from "./mail.ts";
import { Mirror, rowsOfPart, ship } from "./mirrors.ts";
import type { Program, Update } from "./program.ts";

/* The two halves of a round on the partitioned path, as workers run them. */

export interface PieceWork {
  piece: RoutedPiece;
  step: unknown;
  /** The parcels that make up its mirror: those of earlier rounds, oldest first, then those of the last. */
  earlier: Range[];
  latest: Range[];
}

export interface ShardWork {
  ids: ShardIds;
  firsts: number[];
  routes: Range[];
  pieces: number;
  /** Ship every value, so that pieces need no earlier parcel. */
  whole: boolean;
  /** Left out in the round that makes the first state. */
  round?: { step: unknown; state: Range[]; mail: Range[]; peers: Range[][] };
}

/** The block has a section of parcels for each piece, and then one with the state. */
export interface ShardResult {
  sizes: number[];
  whole: boolean;
  totals: number[];
}

/** Past this share of changed vertices, positions would cost more than the values that they save. */
const WHOLE_ABOVE = 0.5;

export async function sendRound(task: Task, graph: GraphParts, program: Program): Promise<{ sizes: number[] }> {
  const { piece, step, earlier, latest } = task.split.data as PieceWork;
  const [links, { numbers, starts }] = await Promise.all([readLinks(task, piece), readSlots(task, piece)]);
  const ids = program.readsEdges ? await readIds(task, piece.ids) : [];
  const split = task.split.parents?.[0]?.[1];
  const attrs = new ColumnBuilder(split ? links.src.length : 0);
  if (split) await attrs.addAll(await task.open(graph.edgeAttrs, split, {}));
  const mirror = await (await new Mirror(starts).read(task, earlier, false)).read(task, latest);
  const send = program.sender({ ...links, numbers, ids, attrs: attrs.column, reused: false });
  return post(task, piece.firsts, send(mirror.values, mirror.active, step));
}

export async function updateRound(task: Task, graph: GraphParts, program: Program): Promise<ShardResult> {
  const { ids: where, firsts, routes, pieces, round, ...work } = task.split.data as ShardWork;
  const ids = await readIds(task, where);
  const vertices = { first: firsts[task.partition], count: ids.length, total: firsts[firsts.length - 1], ids };
  let update: Update = { totals: [] };
  let state: unknown;
  if (round) {
    state = await readOne(task, round.state);
    const updater = program.updater(state, vertices);
    for await (const mail of readRecords<Mail>(task, round.mail)) updater.receive(mail, round.step);
    for (let peer = round.peers.length - 1; peer >= 0; peer--)
      updater.look?.(await readOne(task, round.peers[peer]), firsts[peer]);
    update = updater.finish(round.step);
  } else {
    const pairs = program.readsVertices ? await rowsOfPart<[unknown, unknown]>(task, graph.vertices) : [];
    state = program.start(
      vertices,
      pairs.map(([, attr]) => attr),
    );
  }
  const { changed, totals } = update;
  const whole = work.whole || !changed || changed.length > WHOLE_ABOVE * ids.length;
  const writer = new SectionWriter(task, pieces + 1);
  await ship(task, writer, routes, program.shared(state), changed, whole);
  writer.add(pieces, state);
  return { sizes: await writer.store(), whole, totals };
}
