import { expectArgument } from "../../base/errors/arguments.ts";
import { inside } from "../../base/ports/paths.ts";
import { sum } from "../../base/streams/numbers.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import { Destination } from "../../files/destination.ts";
import { STAGING } from "../../files/names.ts";
import { readsBehind } from "../connector/provenance.ts";
import { targetName } from "../runtime/targets.ts";
import { assembler } from "./assembly.ts";
import { NodeKeeper } from "./builder/node-keeper.ts";
import { ROUTED } from "./input/exports.ts";
import type { Definition } from "./mapping/definition.ts";
import { refuseUnsupported } from "./mapping/index-settings.ts";
import { loadDefinition } from "./mapping/mapping-file.ts";
import { type Build, type EsSnapshot, MAX_SHARDS } from "./options.ts";
import { RejectsFolder } from "./rejects-folder.ts";
import { Repository } from "./repository.ts";

/** Gives the coordinator's half of building a snapshot. Until its last step, all that it writes is in staging. */
export function snapshotWriter(
  operation: Operation,
  input: Node,
  build: Build,
  log: (line: string) => void,
): (run: Run) => Promise<EsSnapshot> {
  const { index, snapshot, esHome, distribution } = build;
  const assemble = assembler(operation, input, build);
  const mayBeRouted = readsBehind(input).length > 0 || input.traits.includes(ROUTED);
  const rejectsFolder = build.rejects && new RejectsFolder(operation, build.rejects);

  return async (run) => {
    const fact = `definition ${run.id}`;
    const given = await run.remember(fact, () => definitionOf(operation, run, build, mayBeRouted));
    const shards = given.settings["index.number_of_shards"] as number;
    const folder = run.files.parse(build.repository);
    const staging = inside(folder, STAGING, `${run.jobId}-${run.id}`);
    const store = await run.files.store(folder);
    const repository = new Repository(store, folder, run.files, { index, snapshot });
    await run.remember(`repository free ${run.id}`, () => repository.check());
    await rejectsFolder?.check(run);
    const created = await run.remember(`repository parents ${run.id}`, () =>
      new Destination(store, folder, run.files, "append").missingFolders(),
    );
    await run.cleanUpLater(staging, [inside(folder, STAGING), ...created]);

    const nodes = new NodeKeeper(run, { target: build.target, esHome, distribution }, shards, log);
    // A job that is cancelled never comes back here, and its process may live on.
    operation.lineage.finalizers.set(fact, () => nodes.close());
    const assembled = await nodes.during(() => assemble(run, { given, repository, staging, nodes }));
    const { target, catalogue, files, documents, duplicates, rejects } = assembled;
    const rejected = (await rejectsFolder?.save(run, rejects)) ?? 0;
    if (documents === 0) {
      const warning = `Warning: ${index} has no documents${rejected > 0 ? `, as all ${rejected} were rejected` : ""}.`;
      await run.remember(`empty ${run.id}`, async () => run.log(warning));
    }
    await run.commit(() => repository.publish(catalogue, files, target.product));
    const [{ uuid }] = catalogue.snapshots;
    const counts = { shards, documents, duplicates, rejected, bytes: sum(files.map(({ size }) => size)) };
    return { repository: run.files.url(folder), snapshot, uuid, index, target: targetName(target), ...counts };
  };
}

async function definitionOf(
  { name }: Operation,
  { files }: Run,
  build: Build,
  mayBeRouted: boolean,
): Promise<Definition> {
  const definition = await loadDefinition(files, build);
  refuseUnsupported(definition, build.routingField !== undefined || mayBeRouted);
  const stated = definition.settings["index.number_of_shards"];
  const shards = build.shards ?? Number(stated ?? 1);
  const fits = Number.isInteger(shards) && shards >= 1 && shards <= MAX_SHARDS;
  expectArgument(fits, name, `number_of_shards to be from 1 to ${MAX_SHARDS}`, stated);
  return { ...definition, settings: { ...definition.settings, "index.number_of_shards": shards } };
}
