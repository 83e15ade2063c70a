import { describe } from "../../errors/describe.ts";
import { LambentError } from "../../errors/lambent-error.ts";

export type Product = "elasticsearch" | "opensearch";

export interface Target {
  product: Product;
  version: string;
}

/** The releases that are tested. The first is the default. */
export const TARGETS = ["elasticsearch@9.5.3", "elasticsearch@8.19.21", "opensearch@2.19.6"] as const;

/**
 * `elasticsearch@8` and `elasticsearch@8.19` mean the pinned release. Another patch of a pinned line is taken as
 * written, because a cluster cannot restore what a later patch built.
 */
export function parseTarget(text: string = TARGETS[0]): Target {
  const line = (name: string): string | undefined => /^(\w+@\d+\.\d+)\.\d{1,3}$/.exec(name)?.[1];
  const name =
    TARGETS.find((pinned) => pinned.startsWith(`${text}.`) || pinned.startsWith(`${text}@`)) ??
    (TARGETS.some((pinned) => line(pinned) === line(text)) ? text : undefined);
  if (!name) {
    const remedy = "For another version, give its distribution with --es-home.";
    throw new LambentError(
      "usage",
      `The target must be ${TARGETS.join(", ")} or another patch of one of those, but it is ${describe(text)}. ${remedy}`,
    );
  }
  const [product, version] = name.split("@");
  return { product: product as Product, version };
}

export function targetName({ product, version }: Target): string {
  return `${product}@${version}`;
}

/** The oldest Java that runs it here. */
export function leastJava({ product, version }: Target): number {
  return Number.parseInt(version, 10) >= (product === "elasticsearch" ? 9 : 3) ? 21 : 17;
}
