import type { DriverKind } from "../engine/coordinator/driver-kind.ts";
import { Bundle } from "../engine/job/bundle.ts";
import { parseParams } from "../engine/job/params.ts";
import { Context } from "./context.ts";

/** The usual kind of driver: the `run` of a job file, which is given `sc` and its checked parameters. */
export const jobDriver: DriverKind = {
  async load(store, hash) {
    const bundle = await Bundle.load(store, hash);
    return {
      locate: bundle.locate,
      scripts: bundle.scripts,
      async main(session, scope, { name, params, textParams, upstream = [] }) {
        const job = await bundle.evaluate(scope);
        const watches = Object.values(job.triggers ?? {}).flatMap((each) =>
          typeof each?.files === "string" ? [each.files] : [],
        );
        for (const each of [...upstream, { job: name, watches }])
          session.lineage.watched.push(...each.watches.map((path) => ({ job: each.job, path })));
        return job.run(new Context(session) as never, parseParams(job.params, params, textParams) as never);
      },
    };
  },
};
