import { expect, test } from "vitest";
import { target } from "../support/target.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const TOP =
  'import { Graph } from "lambent"; import fs from "node:fs"; const firstTime = (name) => !fs.existsSync(name) && (fs.writeFileSync(name, ""), true);';

test.each(["single", "partitioned"])(
  "on the %s path a Pregel survives a killed worker, and counts each message once",
  async (mode) => {
    const folder = await target.folder({ "edges.txt": "0 1\n1 2\n2 3\n7 8\n" });
    const job = jobFile(
      `const sent = sc.longAccumulator();
    const graph = sc.edgeListFile(params.input, 2).mapVertices((id) => (id === 0 ? [0] : []));
    const routes = await graph.pregel([], (id, route, from) => (from.length > 0 ? [...from, id] : route), (t) => {
      if (t.srcAttr.length === 3 && firstTime(params.mark)) process.kill(process.pid, "SIGKILL");
      if (t.srcAttr.length === 0 || t.dstAttr.length > 0) return [];
      sent.add(1);
      return [[t.dstId, t.srcAttr]];
    }, (a) => a);
    return [await routes.vertices.values().collect(), sent.value];`,
      TOP,
    );
    const params = { input: `${folder.path}/edges.txt`, mark: `${temporaryFolder()}/killed` };
    const { result, stages } = await target.run(job, {
      params,
      conf: { "graph.mode": mode, "graph.checkpointSeconds": 0 },
    });
    expect(result).toEqual([[[0], [0, 1], [0, 1, 2], [0, 1, 2, 3], [], []], 3]);
    expect(stages.filter(({ retries }) => retries > 0)).toMatchObject([{ retries: 1, round: 3 }]);
  },
);
