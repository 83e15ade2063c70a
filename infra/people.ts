import { storeStatements } from "./permissions.ts";

/** Policies to attach to people and to other services: one to start and follow published jobs, one to publish too. */
export function createPolicies(name: string, bucket: sst.aws.Bucket, api: sst.aws.Function, parent: $util.Resource) {
  const calling = [
    { actions: ["lambda:InvokeFunctionUrl"], resources: [api.arn] },
    {
      actions: ["lambda:InvokeFunction"],
      resources: [api.arn],
      conditions: [{ test: "Bool", variable: "lambda:InvokedViaFunctionUrl", values: ["true"] }],
    },
  ];
  const policy = (who: string, statements: aws.types.input.iam.GetPolicyDocumentStatementArgs[]): aws.iam.Policy =>
    new aws.iam.Policy(
      name + who,
      { policy: aws.iam.getPolicyDocumentOutput({ statements }, { parent }).json },
      { parent },
    );
  return {
    submitter: policy("Submitter", calling),
    publisher: policy("Publisher", [...calling, ...storeStatements("publisher", bucket.arn)]),
  };
}
