import { Hono, type HonoRequest } from "hono";
import { bodyLimit } from "hono/body-limit";
import type { ZodType } from "zod";
import { describeBytes } from "../../base/errors/describe.ts";
import { MAX_PARAMS_BYTES } from "../../engine/job/spec.ts";
import type { Service } from "../service.ts";
import { historyRoutes } from "./history-routes.ts";
import { jobRoutes } from "./job-routes.ts";
import { Refusal, refusalResponse, type Takes } from "./route.ts";
import { serviceRoutes } from "./service-routes.ts";
import { rerunRoute, submitRoute } from "./submit-routes.ts";

const MAX_BODY_BYTES = MAX_PARAMS_BYTES;
const MAX_BODY_DEPTH = 64;
const ROUTES = [submitRoute, ...jobRoutes, rerunRoute, ...serviceRoutes, ...historyRoutes];

/** The HTTP API, the same on Lambda and in `lambent dev`. Who may call it is for the platform to decide. */
export function createApp(service: Service): Hono {
  const app = new Hono();
  const tooLong = `A request may have ${describeBytes(MAX_BODY_BYTES)} at most. Put the data in a file and pass its path.`;
  app.use(bodyLimit({ maxSize: MAX_BODY_BYTES, onError: () => refusalResponse(new Refusal(413, tooLong)) }));

  for (const { method, path, takes, status, serve } of ROUTES) {
    app.on(method, path.replace(/{(\w+)}/g, ":$1"), async ({ req }) => {
      const answer = await serve(service, await partsOf(req, takes));
      return answer instanceof Response ? answer : Response.json(answer, { status });
    });
  }
  app.get("/openapi.json", async () =>
    Response.json((await import("./openapi.ts")).openApiDocument(ROUTES, service.version)),
  );

  app.notFound(({ req }) =>
    refusalResponse(new Refusal(404, `There is no route ${req.method} ${req.path}. GET /openapi.json lists them.`)),
  );
  app.onError((error) => {
    if (error instanceof Refusal) return refusalResponse(error);
    console.error(error);
    return Response.json(
      { error: { message: "The service failed, and its log says why. Try again." } },
      { status: 500 },
    );
  });
  return app;
}

async function partsOf(request: HonoRequest, { path, query, headers, body }: Takes) {
  // No job has an id or a name of another form.
  const [part] = Object.keys(path?.shape ?? {});
  if (path && !path.safeParse(request.param()).success)
    throw new Refusal(404, `There is no job with that ${part}.`, part);
  const given = Object.fromEntries(Object.keys(headers?.shape ?? {}).map((name) => [name, request.header(name)]));
  return {
    path: request.param(),
    query: query && checked(query, request.query()),
    headers: headers && checked(headers, given),
    body: body && checked(body, parseJson(await request.text())),
  };
}

function checked(schema: ZodType, given: unknown): unknown {
  const { data, error } = schema.safeParse(given);
  if (!error) return data;
  const [issue] = error.issues;
  const field = [...issue.path, ...(issue.code === "unrecognized_keys" ? issue.keys.slice(0, 1) : [])].join(".");
  throw new Refusal(
    400,
    `${field ? `The field "${field}"` : "The body"} is not valid: ${issue.message}.`,
    field || undefined,
  );
}

function parseJson(text: string): unknown {
  let body: unknown;
  try {
    body = JSON.parse(text);
  } catch {
    throw new Refusal(400, 'The body is not JSON. Send { "job": "…", "params": { … } }.');
  }
  checkValues(body, [], /\d{16}/.test(text));
  return body;
}

/** `JSON.parse` rounds an integer that is too long for a number, and nothing may be rounded silently. */
function checkValues(value: unknown, path: string[], hasLongDigits: boolean): void {
  if (path.length > MAX_BODY_DEPTH)
    throw new Refusal(400, `The body is nested more than ${MAX_BODY_DEPTH} deep.`, path[0]);
  if (hasLongDigits && Number.isInteger(value) && !Number.isSafeInteger(value)) {
    throw new Refusal(
      400,
      `The field "${path.join(".")}" is too long for a number. Send it as a string.`,
      path.join("."),
    );
  }
  if (typeof value !== "object" || value === null) return;
  for (const [name, inner] of Object.entries(value)) checkValues(inner, [...path, name], hasLongDigits);
}
