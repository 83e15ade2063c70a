/// <reference path="./.sst/platform/config.d.ts" />

/* Deploys Lambent with the jobs in examples/, and a bucket for them to use. Run `npm install` first, which builds. */
export default $config({
  app({ stage }) {
    return { name: "lambent", home: "aws", removal: stage === "production" ? "retain" : "remove" };
  },
  async run() {
    const { Lambent } = await import("./infra/lambent.ts");
    const data = new sst.aws.Bucket("Data", { cors: false });
    const lambent = new Lambent("Lambent", { jobs: "examples", write: [data.name] });
    return { lambent: lambent.url, data: data.name };
  },
});
