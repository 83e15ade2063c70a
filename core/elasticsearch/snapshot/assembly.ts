import type { Path } from "../../base/ports/paths.ts";
import { indexes, sum } from "../../base/streams/numbers.ts";
import { wholeOf } from "../../engine/blocks/block-reader.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import { leafLayout } from "../../engine/lineage/layout.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { Stage } from "../../engine/lineage/stage.ts";
import { inputBytesOf } from "../../files/file-source.ts";
import { provenanceOf } from "../connector/provenance.ts";
import { type Target, targetName } from "../runtime/targets.ts";
import type { NodeOrder } from "./builder/building-node.ts";
import { checkCapacity } from "./builder/capacity.ts";
import type { NodeKeeper } from "./builder/node-keeper.ts";
import { stitch } from "./builder/skeleton.ts";
import { nodeStages } from "./builder/stages.ts";
import type { Catalogue } from "./catalogue.ts";
import { dealer } from "./dealing.ts";
import type { Definition } from "./mapping/definition.ts";
import type { Build } from "./options.ts";
import type { Repository, StagedFile } from "./repository.ts";

interface Site {
  given: Definition;
  repository: Repository;
  staging: Path;
  nodes: NodeKeeper;
}

/** A whole snapshot that waits in staging. */
interface Assembled {
  target: Target;
  catalogue: Catalogue;
  files: StagedFile[];
  documents: number;
  duplicates: number;
  rejects: Range[][];
}

/** Gives the function that runs a build's stages, the cheap ones that may refuse it before the costly ones. */
export function assembler(
  operation: Operation,
  input: Node,
  build: Build,
): (run: Run, site: Site) => Promise<Assembled> {
  const { index, snapshot, idField, routingField } = build;
  const [stages, deal] = [nodeStages(operation), dealer(operation, input)];
  const keepsRejects = build.rejects !== undefined;

  return async (run, { given, repository, staging, nodes }) => {
    let node = await nodes.orderFor(await inputBytesOf(input, run));
    const once = async <Result, Order>(stage: Stage<Result, Order & NodeOrder>, order: Order): Promise<Result> => {
      const alone = leafLayout(-1, 1, 0, () => ({}));
      return (await run.tasks(stage, alone, { args: { ...order, ...node } }))[0].value;
    };
    const { target, routing, capacity } = await once(stages.trial, { index, definition: given });
    await run.remember(`repository fits ${run.id}`, () => repository.check(target.product));

    await run.layout(input);
    const provenance = await provenanceOf(run, input, routingField === undefined);
    const dealt = await deal(run, {
      provenance,
      index,
      idField,
      routingField,
      routing,
      mappings: given.mappings,
      keepsRejects,
    });
    const sizes = dealt.shards.map(({ bytes }) => bytes);
    checkCapacity(sizes, capacity);
    node = await nodes.orderFor(sum(sizes));
    const { witnesses } = dealt;
    const mappings =
      witnesses.length > 0 ? await once(stages.settling, { definition: given, witnesses }) : given.mappings;
    const definition = { ...given, mappings };

    const layout = leafLayout(-1, sizes.length, sum(sizes), (shard) => dealt.shards[shard]);
    const outcomes = await run.tasks(stages.shards, layout, {
      partitions: indexes(sizes.length).filter((shard) => sizes[shard] > 0),
      args: { ...node, definition, snapshot, staging, keepsRejects },
    });
    const shards = outcomes.map(({ value }) => value);
    const documents = sum(shards.map((each) => each.documents));
    const samples = shards.flatMap(({ sample }) => (sample ? [sample] : []));

    const manifest = { target: targetName(target), documents, aliases: given.aliases, samples };
    const built = shards.map(({ shard, mappings }) => ({ shard, mappings }));
    const skeleton = await once(stages.skeleton, { index, snapshot, definition, staging, manifest, built });
    const [catalogue, files] = stitch(index, skeleton, shards);
    const rejects = [dealt.rejects, ...outcomes.map(({ block }) => (block ? [wholeOf(block)] : []))];
    return { target, catalogue, files, documents, duplicates: sum(shards.map((each) => each.duplicates)), rejects };
  };
}
