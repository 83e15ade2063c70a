import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { parseJson } from "../../files/formats/json/parse.ts";
import { jsonOf } from "../../files/formats/json/writer.ts";
import { type SearchClient, taskClient } from "./client.ts";
import type { WriteOperation } from "./items.ts";
import { metadataIn, type Outgoing } from "./outgoing.ts";
import { Expired, type Hit } from "./point-in-time.ts";
import { type Provenance, type ReadBehind, readsBehind } from "./provenance.ts";
import { pagesOf } from "./slice.ts";
import { watchHits } from "./source.ts";

/** Where a document was read, and its text there if parsing has changed a number's spelling. */
type Origin = Pick<Hit, "_index" | "_id" | "_routing" | "text">;
type Source = ReadBehind & Provenance["reads"][number] & { client?: SearchClient };

const IDS_AT_ONCE = 1000;

/**
 * Gives outgoing documents the routing, the index and the text that they were read with. Those are known from
 * `_metadata`, or from the very object if this task read it. After a shuffle or a `mapValues` they are looked up by id,
 * in the point in time that was read. Make it before the task's input is opened.
 */
export class Origins {
  /** How many documents may have lost their routing. */
  unrouted = 0;
  private readonly sources: Source[];
  private readonly hits: WeakMap<object, Origin>;
  private readonly inTarget: Set<string>;
  /** A write to the target's name might go to another index than the document's. */
  private readonly namesIndex: boolean;

  constructor(
    private readonly task: Task,
    input: Node,
    private readonly provenance: Provenance,
    private readonly operation: WriteOperation,
  ) {
    const { reads, target } = provenance;
    this.sources = reads.length > 0 ? readsBehind(input).map((read, i) => ({ ...read, ...reads[i] })) : [];
    this.hits = watchHits(task);
    this.inTarget = new Set(target?.indices);
    const adds = operation === "index" || operation === "create";
    this.namesIndex = target !== undefined && (target.isStream ? !adds : (target.indices?.length ?? 2) > 1);
  }

  get hasSources(): boolean {
    return this.sources.length > 0;
  }

  async follow(documents: Outgoing[]): Promise<void> {
    const [unplaced, unspelt] = [new Set<Outgoing>(), new Set<Outgoing>()];
    for (const document of documents) {
      const { fields, idFrom } = document;
      const hit = this.hasSources && fields ? this.hits.get(fields) : undefined;
      const origin = metadataIn(fields) ?? (hit?._id === document.id ? hit : undefined);
      if (origin) this.place(document, origin);
      else if (this.hasSources && (!hit || hit._routing !== undefined || this.namesIndex)) unplaced.add(document);
      if (hit) respell(document, [hit]);
      else if (this.hasSources && idFrom !== "generated" && this.operation !== "delete") unspelt.add(document);
    }
    for (const source of this.sources) await this.lookUp(source, unplaced, unspelt);
    const isAtRisk = ({ idFrom, routing }: Outgoing): boolean =>
      routing === undefined &&
      this.sources.some(({ routed, overlaps }) => routed && (!overlaps || idFrom === "generated"));
    for (const document of unplaced) if (isAtRisk(document)) this.unrouted++;
  }

  private async lookUp(source: Source, unplaced: Set<Outgoing>, unspelt: Set<Outgoing>): Promise<void> {
    const { routed, overlaps, keepsKeys, keepsValues } = source;
    // An id of the user's making says nothing of a document in another index that happens to have it.
    const isItsOwn = ({ idFrom }: Outgoing): boolean => keepsKeys && idFrom === "key";
    const placesMatter = routed || (overlaps && this.namesIndex);
    const toPlace = [...(placesMatter ? unplaced : [])].filter(
      (each) => isItsOwn(each) || (overlaps && each.idFrom !== "generated"),
    );
    const toSpell = keepsValues ? [...unspelt] : [];
    const ids = [...new Set([...toPlace, ...toSpell].map(({ id }) => id))];
    const found = await this.find(source, ids, toSpell.length > 0).catch((error) => {
      if (!(error instanceof Expired)) throw error;
      const problem = `The point in time of ${source.index} is gone, so its documents cannot be looked up by id`;
      if (toPlace.length > 0)
        throw new LambentError(
          "input",
          `${problem} for their routing and index. Raise keepAlive, or read with metadata: true.`,
        );
      this.task.log(`Warning: ${problem}, and a number such as 10.0 is written as 10. Raise keepAlive.`);
      source.keepsValues = false;
      return new Map<string, Origin[]>();
    });
    for (const document of toSpell) respell(document, found.get(document.id) ?? []);
    for (const document of toPlace) {
      const hits = (found.get(document.id) ?? []).filter((hit) => isItsOwn(document) || this.holds(hit._index));
      const places = new Set(hits.map((hit) => JSON.stringify(this.placeOf(hit, document))));
      if (places.size > 1) {
        const problem = `${source.index} has ${hits.length} documents with the id ${JSON.stringify(document.id)}, and a row does not say which it is.`;
        throw new LambentError("input", `${problem} Read with metadata: true, and leave _metadata in the rows.`);
      }
      if (hits.length === 0) continue;
      this.place(document, hits[0]);
      unplaced.delete(document);
    }
  }

  private async find(source: Source, ids: string[], withText: boolean): Promise<Map<string, Origin[]>> {
    const found = new Map<string, Origin[]>();
    for (let at = 0; at < ids.length && source.point.documents > 0; at += IDS_AT_ONCE) {
      source.client ??= taskClient(this.task, source.connection);
      const filter = [source.queryAt(source.point), { ids: { values: ids.slice(at, at + IDS_AT_ONCE) } }];
      const request = { query: { bool: { filter } }, _source: withText && source.selectionAt(source.point) };
      const slice = { point: source.point, id: 0, max: 1 };
      for await (const hits of pagesOf(source.client, slice, request, { pageSize: source.pageSize, withText })) {
        for (const { _index, _id, _routing, text } of hits)
          found.set(_id, [...(found.get(_id) ?? []), { _index, _id, _routing, text }]);
      }
    }
    return found;
  }

  private holds(index: string): boolean {
    const { target } = this.provenance;
    return target?.indices ? this.inTarget.has(index) : this.sources.some(({ overlaps }) => overlaps);
  }

  private placeOf({ _index, _id, _routing }: Origin, { id, routing }: Outgoing): Pick<Outgoing, "index" | "routing"> {
    const isThere = this.namesIndex && _id === id && this.holds(_index) && _index !== this.provenance.target?.name;
    return {
      index: isThere ? _index : undefined,
      routing: routing ?? (this.provenance.keepsRouting ? _routing : undefined),
    };
  }

  private place(document: Outgoing, origin: Origin): void {
    Object.assign(document, this.placeOf(origin, document));
  }
}

/** A document that is still as it was read gets its text back. */
function respell(document: Outgoing, origins: Origin[]): void {
  const same = origins.find(({ text }) => text !== undefined && jsonOf(parseJson(text)) === document.source);
  if (same) document.source = same.text;
}
