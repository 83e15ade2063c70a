import { type ZodType, z } from "zod";
import type { Route } from "./route.ts";
import { refusal } from "./schemas.ts";

const PLACES = { path: "path", query: "query", headers: "header" } as const;

export function openApiDocument(routes: Route[], version: string): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) paths[route.path] = { ...paths[route.path], [route.method]: operationOf(route) };
  return {
    openapi: "3.1.0",
    info: {
      title: "Lambent",
      version,
      description: "A deployment wants each request signed with AWS Signature Version 4, for the service lambda.",
    },
    paths,
    components: { schemas: { Refusal: jsonSchema(refusal, "output") } },
  };
}

function operationOf({ name, summary, takes, status, gives, refuses }: Route): object {
  const parameters = Object.entries(PLACES).flatMap(([part, place]) =>
    Object.entries<ZodType>(takes[part as keyof typeof PLACES]?.shape ?? {}).map(([field, schema]) => ({
      name: field,
      in: place,
      required: !schema.safeParse(undefined).success,
      schema: jsonSchema(schema, "input"),
    })),
  );
  const json = (schema: object): object => ({ content: { "application/json": { schema } } });
  const refusals = Object.entries({ 400: "A field is not valid", ...refuses }).map(([code, description]) => [
    code,
    { description, ...json({ $ref: "#/components/schemas/Refusal" }) },
  ]);
  return {
    operationId: name,
    summary,
    parameters,
    requestBody: takes.body && { required: true, ...json(jsonSchema(takes.body, "input")) },
    responses: {
      [status]: { description: status === 202 ? "Accepted" : "OK", ...json(jsonSchema(gives, "output")) },
      ...Object.fromEntries(refusals),
    },
  };
}

/** Answers may gain fields in later releases, so their schemas do not rule that out. */
function jsonSchema(schema: ZodType, io: "input" | "output"): object {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, {
    io,
    override({ jsonSchema }) {
      if (io === "output" && jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
    },
  });
  return rest;
}
