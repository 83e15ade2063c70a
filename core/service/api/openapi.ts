import { OpenApiGeneratorV31, type RouteConfig } from "@asteasolutions/zod-to-openapi";
import type { ZodType } from "zod";
import type { Route } from "./route.ts";
import { refusal } from "./schemas.ts";

const REFUSAL = refusal.meta({ id: "Refusal" });

export function openApiDocument(routes: Route[], version: string): object {
  const description = "A deployment wants each request signed with AWS Signature Version 4, for the service lambda.";
  const generator = new OpenApiGeneratorV31(routes.map((route) => ({ type: "route", route: operationOf(route) })));
  return generator.generateDocument({ openapi: "3.1.0", info: { title: "Lambent", version, description } });
}

function operationOf({ method, path, name, summary, takes, status, gives, refuses }: Route): RouteConfig {
  const json = (schema: ZodType) => ({ content: { "application/json": { schema } } });
  const refusals = Object.entries({ 400: "A field is not valid", ...refuses });
  const { path: params, query, headers, body } = takes;
  return {
    ...{ method, path, summary, operationId: name },
    request: { params, query, headers, body: body && { required: true, ...json(body) } },
    responses: {
      [status]: { description: status === 202 ? "Accepted" : "OK", ...json(gives) },
      ...Object.fromEntries(refusals.map(([code, description]) => [code, { description, ...json(REFUSAL) }])),
    },
  };
}
