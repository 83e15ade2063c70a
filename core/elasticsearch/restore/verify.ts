import { LambentError } from "../../base/errors/lambent-error.ts";
import { indexes } from "../../base/streams/numbers.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import { type SearchClient, segment } from "../connector/client.ts";
import type { Manifest, Sample } from "../snapshot/manifest.ts";

interface Hit {
  _id: string;
  _routing?: string;
}

const SAMPLES_PER_SHARD = 10;

/**
 * Checks the count, and gets by id both the build's samples and some documents that each shard's search finds. A
 * restore itself would not notice documents in the wrong shard. Answers how many ids were checked.
 */
export async function verifyRestored(client: SearchClient, index: string, manifest: Manifest): Promise<number> {
  const path = `/${segment(index)}`;
  const failure = (problem: string): LambentError =>
    new LambentError(
      "output",
      `The restored index ${index} ${problem}. No alias was changed, and the index is left to look at.`,
    );
  const { count, _shards } = await client.request<{ count: number; _shards: { total: number } }>(
    "GET",
    `${path}/_count`,
  );
  if (count !== manifest.documents) throw failure(`has ${count} documents, and was built with ${manifest.documents}`);

  const found = await mapParallel(indexes(_shards.total), 4, async (shard) => {
    const { hits } = await client.request<{ hits: { hits: Hit[] } }>("POST", `${path}/_search`, {
      query: { preference: `_shards:${shard}`, allow_partial_search_results: false },
      body: { size: SAMPLES_PER_SHARD, _source: false, track_total_hits: false },
    });
    return hits.hits.map(({ _id, _routing }): Sample => [_id, _routing]);
  });
  const samples = [...new Map([...manifest.samples, ...found.flat()].map(([id, routing]) => [id, routing]))];
  if (samples.length === 0) return 0;
  const { docs } = await client.request<{ docs: (Hit & { found?: boolean })[] }>("POST", `${path}/_mget`, {
    query: { _source: false },
    body: { docs: samples.map(([_id, routing]) => ({ _id, routing })) },
  });
  const missed = docs.filter((doc) => !doc.found);
  if (missed.length === 0) return samples.length;
  throw failure(
    `does not find ${missed.length} of ${samples.length} sampled ids, such as ${JSON.stringify(missed[0]._id)}`,
  );
}
