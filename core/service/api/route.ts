import type { ZodObject, ZodType, z } from "zod";
import type { Service } from "../service.ts";

/** A request that will not be served, and why. */
export class Refusal extends Error {
  constructor(
    readonly status: 400 | 403 | 404 | 409 | 413 | 416 | 422 | 429,
    message: string,
    /** The part of the request that is at fault, such as `params.top`. */
    readonly field?: string,
  ) {
    super(message);
  }
}

export function refusalResponse({ status, message, field }: Refusal): Response {
  return Response.json({ error: { message, field } }, { status });
}

export interface Takes {
  path?: ZodObject;
  query?: ZodObject;
  headers?: ZodObject;
  body?: ZodType;
}

/** One operation of the API. The app serves it and openapi.json describes it, both from this. */
export interface Route<T extends Takes = Takes, Gives extends ZodType = ZodType> {
  method: "get" | "post";
  /** As OpenAPI writes it: `/jobs/{id}`. */
  path: string;
  name: string;
  summary: string;
  takes: T;
  status: 200 | 202;
  gives: Gives;
  /** Why it may refuse a request that is well formed. */
  refuses?: Partial<Record<Refusal["status"], string>>;
  serve(service: Service, request: { [Part in keyof T]: z.output<T[Part]> }): Promise<z.output<Gives> | Response>;
}

export function route<T extends Takes, Gives extends ZodType>(definition: Route<T, Gives>): Route {
  return definition as unknown as Route;
}
