/* Runs an SST app under Pulumi's mocks and prints what it would create. It is bundled with the app, as SST does. */

import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { ComponentResource, runtime } from "@pulumi/pulumi";

const ACCOUNT = "123456789012";
const [resources, urns, links, commands] = [[], [], {}, []];

/** The two things that SST's components ask of its command. Lambent's functions are built already. */
const answers = {
  "Provider.Aws.Bootstrap": () => ({ asset: "sst-asset", state: "sst-state" }),
  "Runtime.Build": ({ functionID, bundle, handler, links: own }) => {
    links[functionID] = own;
    return { out: bundle, handler, errors: [], sourcemaps: [] };
  },
};
const server = createServer(async (request, response) => {
  const { method, params } = await json(request);
  response.end(JSON.stringify(answers[method] ? { result: answers[method](params[0]) } : { error: `no ${method}` }));
});
await once(server.listen(0, "127.0.0.1").unref(), "listening");
process.env.SST_SERVER = `http://127.0.0.1:${server.address().port}`;

function outputsOf(type, name) {
  const bucket = name.toLowerCase();
  return {
    "aws:s3/bucket:Bucket": { bucket, arn: `arn:aws:s3:::${bucket}` },
    "aws:lambda/function:Function": { name, arn: `arn:aws:lambda:us-east-1:${ACCOUNT}:function:${name}` },
    "aws:lambda/functionUrl:FunctionUrl": { functionUrl: "https://mock.lambda-url.us-east-1.on.aws/" },
    "aws:iam/role:Role": { name, arn: `arn:aws:iam::${ACCOUNT}:role/${name}` },
    "aws:iam/policy:Policy": { arn: `arn:aws:iam::${ACCOUNT}:policy/${name}` },
    "aws:dynamodb/table:Table": { name, arn: `arn:aws:dynamodb:us-east-1:${ACCOUNT}:table/${name}` },
    "aws:sqs/queue:Queue": { arn: `arn:aws:sqs:us-east-1:${ACCOUNT}:${name}`, url: `https://sqs.invalid/${name}` },
    "aws:sns/topic:Topic": { arn: `arn:aws:sns:us-east-1:${ACCOUNT}:${name}` },
    "aws:cloudwatch/eventRule:EventRule": { name, arn: `arn:aws:events:us-east-1:${ACCOUNT}:rule/${name}` },
    "aws:cloudwatch/metricAlarm:MetricAlarm": { arn: `arn:aws:cloudwatch:us-east-1:${ACCOUNT}:alarm:${name}` },
    "random:index/randomBytes:RandomBytes": { base64: "AAAA" },
  }[type];
}

await runtime.setMocks({
  async newResource({ type, name, inputs }) {
    const { source, ...rest } = inputs;
    resources.push({ type, name, inputs: { ...rest, source: await source?.path } });
    return { id: name, state: { ...rest, ...outputsOf(type, name) } };
  },
  call({ token, inputs }) {
    if (token.includes("getPolicyDocument")) return { ...inputs, json: JSON.stringify(inputs.statements) };
    return { partition: "aws", region: "us-east-1", name: "us-east-1", accountId: ACCOUNT };
  },
});

// The mocks do not hear of a component's outputs, and those are how SST's terminal learns of a command.
const { registerOutputs } = ComponentResource.prototype;
ComponentResource.prototype.registerOutputs = function (outputs) {
  if (outputs?._dev) $output(outputs._dev).apply((command) => commands.push(command));
  return registerOutputs.call(this, outputs);
};

const [{ run }, { default: config }] = [await import("sst-run"), await import("sst-config")];
const outputs = {};
await runtime.runInPulumiStack(async () => {
  runtime.registerStackTransformation(({ resource }) => {
    queueMicrotask(() => resource.urn.apply((urn) => urns.push(urn.split("::").slice(2).join("::"))));
  });
  for (const [name, value] of Object.entries(await run(config.run))) {
    $output(value).apply((known) => Object.assign(outputs, { [name]: known }));
  }
});
process.on("exit", () => writeFileSync(process.argv[2], JSON.stringify({ resources, outputs, urns, links, commands })));
