import { PACKS } from "../core/elasticsearch/runtime/packs/format.ts";
import { keys } from "../core/engine/job/store-keys.ts";
import { JOB_ENDED } from "../functions/aws/events.ts";
import type { Checked, Permission } from "./args.ts";

type Text = $util.Input<string>;

export interface Statement extends Permission {
  effect?: "deny";
  conditions?: { test: string; variable: string; values: string[] }[];
}

/** Key patterns in the store, by what may be done with them. */
interface Access {
  get: string[];
  put?: string[];
  remove?: string[];
}

const BUNDLES_AND_ENGINES = [keys.bundle("*"), keys.engine("*")];
const CATALOGUE = `${keys.catalogue}*`;
const CODE = [...BUNDLES_AND_ENGINES, CATALOGUE];
const RUNTIMES = `${PACKS}*`;
const ACTIVE = `${keys.active}*`;
const JOBS = `${keys.job("*")}*`;
const WORK = `${keys.work("*")}*`;
const QUEUE = `${keys.queue}*`;
const NEW_JOB = [keys.spec("*"), ACTIVE, `${keys.index}*`];
const FIRINGS = keys.lastFiring("*", "*");

const STATE = `${keys.state("*")}*`;
const DONE = keys.done("*", "*", "*");
const TRIGGERS = `${keys.trigger("*", "*")}*`;
const UNANNOUNCED = `${keys.unannounced}*`;
/** What it takes to act on a job's end. */
const FOLLOW_UP = {
  get: [CATALOGUE, JOBS, FIRINGS, TRIGGERS, UNANNOUNCED, QUEUE],
  put: [...NEW_JOB, FIRINGS, TRIGGERS, DONE, QUEUE],
  remove: [UNANNOUNCED, TRIGGERS],
};

export const ACCESS = {
  api: {
    get: [...CODE, JOBS, keys.submission("*"), FIRINGS, QUEUE, STATE, DONE, ACTIVE],
    put: [...NEW_JOB, keys.cancel("*"), keys.submission("*"), QUEUE],
  },
  schedule: {
    get: [CATALOGUE, JOBS, FIRINGS, TRIGGERS, QUEUE],
    put: [...NEW_JOB, keys.cancel("*"), FIRINGS, TRIGGERS, QUEUE],
    remove: [TRIGGERS],
  },
  sweeper: {
    get: [...FOLLOW_UP.get, ACTIVE, `${keys.leases("*")}*`, keys.revivals("*")],
    put: [...FOLLOW_UP.put, keys.end("*"), keys.revivals("*")],
    remove: [...FOLLOW_UP.remove, ACTIVE, QUEUE, WORK],
  },
  coordinator: {
    get: [...FOLLOW_UP.get, ...BUNDLES_AND_ENGINES, WORK, STATE, ACTIVE],
    put: [...FOLLOW_UP.put, JOBS, WORK, STATE],
    remove: [...FOLLOW_UP.remove, WORK, ACTIVE, STATE],
  },
  worker: { get: [...BUNDLES_AND_ENGINES, RUNTIMES, keys.end("*"), WORK], put: [WORK], remove: [WORK] },
  publisher: {
    get: [...CODE, RUNTIMES, keys.spec("*"), `${keys.work("*")}answers/*`, STATE, ACTIVE],
    put: [...CODE, RUNTIMES, ...NEW_JOB, STATE],
  },
} satisfies Record<string, Access>;

const PUT = ["s3:PutObject", "s3:AbortMultipartUpload"];

/** What a role may do in the store. Only publishers may write code, whatever else a role is granted. */
export function storeStatements(role: keyof typeof ACCESS, bucketArn: Text, kmsKey?: Text): Statement[] {
  const { get, put = [], remove = [] }: Access = ACCESS[role];
  const on = (patterns: string[]): Text[] => patterns.map((pattern) => $interpolate`${bucketArn}/${pattern}`);
  const statements: Statement[] = [
    // Without this a missing key is 403 and not 404.
    { actions: ["s3:ListBucket"], resources: [bucketArn] },
    { actions: ["s3:GetObject"], resources: on(get) },
    { actions: PUT, resources: on(put) },
    { actions: ["s3:DeleteObject"], resources: on(remove) },
    { actions: ["kms:Decrypt", "kms:GenerateDataKey"], resources: kmsKey === undefined ? [] : [kmsKey] },
    {
      effect: "deny",
      actions: ["s3:PutObject", "s3:DeleteObject"],
      resources: on(role === "publisher" ? [] : [...CODE, RUNTIMES]),
    },
  ];
  return statements.filter(({ resources }) => resources.length > 0);
}

/** What the app grants its jobs. */
export function jobStatements({ read, write, permissions }: Checked, partition: Text): Statement[] {
  const arns = (places: Text[], ...forms: ((bucket: string, folder: string) => string)[]): Text[] =>
    places.flatMap((place) =>
      forms.map(
        (form) => $interpolate`arn:${partition}:s3:::${$output(place).apply((text) => form(...parsePlace(text)))}`,
      ),
    );
  // The folder's own key too: a path may name a file, and an output's name is checked for being free.
  const objects = (places: Text[]): Text[] =>
    arns(
      places,
      (bucket, folder) => `${bucket}/${folder || "*"}`,
      (bucket, folder) => `${bucket}/${folder && `${folder}/`}*`,
    );
  const statements: Statement[] = [
    { actions: ["s3:ListBucket"], resources: arns([...read, ...write], (bucket) => bucket) },
    { actions: ["s3:GetObject"], resources: objects([...read, ...write]) },
    { actions: [...PUT, "s3:DeleteObject"], resources: objects(write) },
  ];
  return [...statements.filter(({ resources }) => resources.length > 0), ...permissions];
}

export function invoking(...functionArns: Text[]): Statement {
  return { actions: ["lambda:InvokeFunction"], resources: functionArns };
}

/** Only events that say they are Lambent's, on the default bus. */
export function announcing(busArn: Text): Statement {
  const conditions = [{ test: "StringEquals", variable: "events:source", values: [JOB_ENDED.source] }];
  return { actions: ["events:PutEvents"], resources: [busArn], conditions };
}

function parsePlace(text: string): [bucket: string, folder: string] {
  const [, bucket, folder = ""] = /^(?:s3:\/\/)?([\w.*-]+)(?:\/(.*?)\/*)?$/.exec(text) ?? [];
  if (bucket) return [bucket, folder];
  throw new Error(`Lambent's \`read\` and \`write\` take a bucket's name or bucket/folder, not "${text}".`);
}
