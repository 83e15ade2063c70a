/* `npm run bench -- [suite] [case…]`. With no suite it runs the comparison with Spark and DuckDB. */

import { cpus } from "node:os";
import { cloudOverheads } from "./cloud/main.ts";
import { codecs } from "./codec.ts";
import { flatCosts } from "./flat.ts";
import { largeGraph, longPregel } from "./graphs.ts";
import { growth } from "./growth.ts";
import { boundedMemory } from "./memory.ts";
import { postgresTransfers } from "./postgres.ts";
import { tpchQueries } from "./queries.ts";
import { shuffleRequests } from "./requests.ts";
import { simulatedSorts } from "./scale/main.ts";
import { simulatedQueries } from "./scale/queries.ts";
import { flatScans } from "./scans.ts";
import { snapshotVersusBulk } from "./snapshot.ts";
import { versusBuild } from "./versus-build.ts";
import { versusPeers } from "./versus-peers.ts";
import { versusPython } from "./versus-python.ts";

const SUITES: Record<string, (cases: string[]) => Promise<void>> = {
  peers: versusPeers,
  python: versusPython,
  postgres: postgresTransfers,
  queries: tpchQueries,
  "query-scale": simulatedQueries,
  growth,
  "large-graph": largeGraph,
  "long-pregel": longPregel,
  baseline: versusBuild,
  flat: flatCosts,
  memory: boundedMemory,
  scans: flatScans,
  requests: shuffleRequests,
  codec: codecs,
  cloud: cloudOverheads,
  scale: simulatedSorts,
  snapshot: snapshotVersusBulk,
};

const [suite = "peers", ...cases] = process.argv.slice(2);
if (!Object.hasOwn(SUITES, suite)) {
  console.error(`There is no suite "${suite}". There are: ${Object.keys(SUITES).join(", ")}.`);
  process.exit(2);
}
console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.versions.node}\n`);
await SUITES[suite](cases);
