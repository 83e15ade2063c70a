import { describe, expect, test } from "vitest";
import { lambent } from "../../support/command.ts";
import { sc } from "../../support/files.ts";
import { isSigned, SIGNING_ENV, SIGNING_KEYS } from "../../support/signatures.ts";
import { jobFile } from "../../support/temporary.ts";
import { answer, type Cluster } from "./cluster.ts";

export function signing(cluster: Cluster) {
  describe("behind a proxy that checks signatures", () => {
    const guard = (service: string) =>
      cluster.proxy((exchange, pass) => {
        const { authorization, "x-amz-security-token": token } = exchange.headers;
        if (!authorization) return answer(403, { Message: "User: anonymous is not authorized" });
        if (!isSigned(exchange, service, "eu-west-1")) return answer(403, { message: `It should have had ${token}` });
        exchange.url.pathname = exchange.url.pathname.replace("/behind", "");
        return pass();
      });

    test.each(["es", "aoss"])("every request is signed for %s", async (service) => {
      const [nodes, index] = [await guard(service), `日本-${service}+a`];
      const es = { nodes, pathPrefix: "behind", aws: { region: "eu-west-1", service, credentials: SIGNING_KEYS } };
      await sc()
        .parallelize([{ word: "größe" }], 1)
        .saveToEs(index, es);
      const read = (options) => sc().esRDD(`${index},none-*`, options).values().collect();
      expect(await read(es)).toEqual([{ word: "größe" }]);
      await expect(read({ nodes })).rejects.toThrow("Sign requests, with aws: true");
      await expect(read({ ...es, aws: { ...es.aws, region: "us-east-1" } })).rejects.toThrow(
        new RegExp(`should have had \\[hidden\\].*signed for ${service} in us-east-1`, "s"),
      );
    });

    test("a job's workers sign with the credentials of their environment", async () => {
      const job = jobFile(`const es = { nodes: params.nodes, aws: true };
        await sc.range(0, 5).map((n) => ({ n })).saveToEs("signed", es);
        return sc.esRDD("signed", es).count();`);
      const env = { ...SIGNING_ENV, AWS_REGION: "eu-west-1" };
      const { stdout, stderr } = await lambent(["run", job, "-p", `nodes=${await guard("es")}`, "--workers", "1"], {
        env,
      });
      expect(stdout.trim(), stderr).toBe("5");
    });
  });
}
