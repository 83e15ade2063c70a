import { mix } from "../../base/keys/hash.ts";

/** How an index places documents. Its hash has `slots` values, and each shard owns an equal run of them. */
export interface Routing {
  shards: number;
  slots: number;
}

/** The index version of Elasticsearch 9.4, from which a shard is the hash modulo the number of shards. */
const PLAIN_MODULO_SINCE = 9_064_000;
/** OpenSearch sets this bit in its versions, to tell them from Elasticsearch's. */
const OPENSEARCH_BIT = 0x08000000;

/** From an index's `index.version.created` and `routing_num_shards`. */
export function routingOf(shards: number, versionCreated: number, routingShards: number): Routing {
  const plain = versionCreated >= PLAIN_MODULO_SINCE && (versionCreated & OPENSEARCH_BIT) === 0;
  return { shards, slots: plain ? shards : routingShards };
}

/** The shard for a routing value, which is a document's id unless it has another. */
export function shardOf(value: string, { shards, slots }: Routing): number {
  return Math.floor((((murmur3(value) % slots) + slots) % slots) / (slots / shards));
}

/** MurmurHash3 (x86, 32 bits, seed 0) of the text as UTF-16LE, signed. */
export function murmur3(text: string): number {
  const { length } = text;
  let hash = 0;
  for (let i = 1; i < length; i += 2) {
    hash ^= scramble(text.charCodeAt(i - 1) | (text.charCodeAt(i) << 16));
    hash = (Math.imul((hash << 13) | (hash >>> 19), 5) + 0xe6546b64) | 0;
  }
  if (length % 2 === 1) hash ^= scramble(text.charCodeAt(length - 1));
  return mix(hash ^ (length * 2));
}

function scramble(word: number): number {
  const product = Math.imul(word, 0xcc9e2d51);
  return Math.imul((product << 15) | (product >>> 17), 0x1b873593);
}
