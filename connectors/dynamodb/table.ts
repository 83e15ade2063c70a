import { DescribeTableCommand, DynamoDBClient, type TableDescription } from "@aws-sdk/client-dynamodb";
import { NonRetryableError } from "../../index.ts";
import type { DynamoDbOptions } from "./options.ts";

/** As many as AWS's other SDKs make for DynamoDB. With the SDK's pauses they outlast a minute of throttling. */
const ATTEMPTS = 10;
const REQUEST_MS = 60_000;

const THROTTLED = /Throttl|ThroughputExceeded|RequestLimitExceeded/;
const ADVICE: Record<string, string> = {
  AccessDeniedException: "On a deployment, add the table to the component's link.",
  ResourceNotFoundException: "Check its name and the region.",
  UnrecognizedClientException: "Check the credentials.",
  CredentialsProviderError: "Sign in to AWS, or give credentials.",
  ValidationException: "",
};

export const isThrottle = (error: unknown): boolean => THROTTLED.test((error as Error)?.name ?? "");

/** One table, and how to reach it. */
export class Table {
  /** What its sources and sinks are defined with. */
  readonly shared: { name: string; maxTasks: number; secrets: (string | undefined)[] };

  constructor(
    readonly name: string,
    private readonly options: DynamoDbOptions,
  ) {
    const { credentials, maxTasks = 16 } = options;
    const secrets = typeof credentials === "object" ? [credentials.secretAccessKey, credentials.sessionToken] : [];
    this.shared = { name: `dynamodb ${name}`, maxTasks, secrets };
  }

  /** The caller destroys it. */
  connect(): DynamoDBClient {
    const { region, endpoint, credentials } = this.options;
    return new DynamoDBClient({
      ...{ region, endpoint, credentials: typeof credentials === "object" ? { ...credentials } : credentials },
      maxAttempts: ATTEMPTS,
      requestHandler: { connectionTimeout: 10_000, socketTimeout: REQUEST_MS },
    });
  }

  async describe(): Promise<TableDescription> {
    const client = this.connect();
    try {
      return (await client.send(new DescribeTableCommand({ TableName: this.name }))).Table as TableDescription;
    } catch (error) {
      throw this.explained(error, "describe");
    } finally {
      client.destroy();
    }
  }

  /** AWS's own reason, and what to do. It is retried only if it may pass. */
  explained(error: unknown, verb: string): unknown {
    if (!(error instanceof Error) || error instanceof NonRetryableError) return error;
    const reason = `Could not ${verb} the DynamoDB table ${this.name}: ${(error.message || error.name).replace(/\.?$/, ".")}`;
    if (Object.hasOwn(ADVICE, error.name)) return new NonRetryableError(`${reason} ${ADVICE[error.name]}`.trim());
    return new Error(isThrottle(error) ? `${reason} Give a lower capacity, or raise the table's.` : reason);
  }
}
