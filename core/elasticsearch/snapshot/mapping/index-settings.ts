import { isRecord } from "../../../base/codec/fields.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import type { Definition, Json } from "./definition.ts";

/** What a cluster writes into an index's settings itself, and refuses to be given. */
const CLUSTERS_OWN = /^index\.(uuid|creation_date|provided_name|history\.uuid|version\..*|resize\..*)$/;
/** On the building node these would leave shards unplaced or unwritable, so they are set last. */
const HINDERING = /^index\.(routing\.allocation|blocks)\./;

/** Nothing is searched while a shard is built, and a failed build starts again from nothing. */
const WHILE_BUILDING = {
  "index.number_of_shards": 1,
  "index.number_of_replicas": 0,
  "index.auto_expand_replicas": false,
  "index.write.wait_for_active_shards": 1,
  "index.refresh_interval": -1,
  "index.translog.durability": "async",
  "index.translog.sync_interval": "1h",
  "index.translog.flush_threshold_size": "1gb",
};

export function flatSettings(settings: Json): Json {
  const flatten = (value: unknown, name: string): [string, unknown][] =>
    isRecord(value) ? Object.entries(value).flatMap(([key, each]) => flatten(each, `${name}.${key}`)) : [[name, value]];
  const entries = flatten(settings, "index").map(([name, value]) => [name.replace(/^index\.index\./, "index."), value]);
  return Object.fromEntries(entries.filter(([name]) => !CLUSTERS_OWN.test(name as string)));
}

/** The settings to create the real index with, and those to give it once its shards have started. */
export function inTwoSteps(settings: Json): [first: Json, last: Json] {
  const entries = Object.entries(settings);
  const where = (hindering: boolean): Json =>
    Object.fromEntries(entries.filter(([name]) => HINDERING.test(name) === hindering));
  return [where(false), where(true)];
}

/** A one-shard index whose files are those that a shard of the real one would have. */
export function asOneShard({ settings, mappings }: Definition): Json {
  const [{ "index.number_of_routing_shards": _, ...first }] = inTwoSteps(settings);
  return { settings: { ...first, ...WHILE_BUILDING }, mappings };
}

/** Refuses what would give an index that differs in silence from one filled through the cluster. */
export function refuseUnsupported({ settings, mappings }: Definition, hasRouting: boolean): void {
  const refuse = (problem: string): LambentError => new LambentError("invalid", `The mapping ${problem}.`);
  const routed = {
    "index.mode": (value: string) => value === "time_series",
    "index.routing_path": (value: string) => value !== "",
    "index.routing_partition_size": (value: string) => value !== "1",
    "index.logsdb.route_on_sort_fields": (value: string) => value === "true",
  };
  for (const [name, differs] of Object.entries(routed)) {
    if (settings[name] == null || !differs(String(settings[name]))) continue;
    throw refuse(
      `sets ${name} to ${settings[name]}, which places documents in a way that an offline build does not support. ` +
        "Remove the setting, or write to the cluster with saveToEs",
    );
  }
  for (const name of ["index.default_pipeline", "index.final_pipeline"]) {
    if ((settings[name] ?? "_none") === "_none") continue;
    throw refuse(
      `sets ${name}, and an offline build runs no ingest pipeline. Do that work in a job, ` +
        `and give the setting to es-restore as --setting ${name}=${settings[name]}`,
    );
  }
  if (!hasRouting && String((mappings._routing as Json | undefined)?.required) === "true") {
    throw refuse("requires routing. Name the field to route by with --routing-field, or the option routingField");
  }
}

/** The setting for which Elasticsearch would compress with zstd, if there is one. */
export function needForZstd(settings: Json): string | undefined {
  const { "index.codec": codec, "index.mode": mode } = settings;
  if (codec === "best_compression") return "index.codec: best_compression";
  return codec === undefined && mode === "logsdb" ? "index.mode: logsdb" : undefined;
}
