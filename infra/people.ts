import type { Checked } from "./args.ts";
import { type Statement, storeStatements } from "./permissions.ts";

/** What it takes to call the endpoint. */
export function calling({ arn }: sst.aws.Function): Statement[] {
  const viaUrl = { test: "Bool", variable: "lambda:InvokedViaFunctionUrl", values: ["true"] };
  return [
    { actions: ["lambda:InvokeFunctionUrl"], resources: [arn] },
    { actions: ["lambda:InvokeFunction"], resources: [arn], conditions: [viaUrl] },
  ];
}

/** Policies to attach to people and to other services: one to start and follow published jobs, one to publish too. */
export function createPolicies(
  name: string,
  { kmsKey }: Checked,
  bucket: sst.aws.Bucket,
  api: sst.aws.Function,
  parent: $util.Resource,
): Record<"submitter" | "publisher", aws.iam.Policy> {
  const policy = (who: string, statements: Statement[]): aws.iam.Policy =>
    new aws.iam.Policy(
      name + who,
      { policy: aws.iam.getPolicyDocumentOutput({ statements }, { parent }).json },
      { parent },
    );
  return {
    submitter: policy("Submitter", calling(api)),
    publisher: policy("Publisher", [...calling(api), ...storeStatements("publisher", bucket.arn, kmsKey)]),
  };
}
