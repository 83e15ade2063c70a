import { describe } from "../../base/errors/describe.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";

export type Product = "elasticsearch" | "opensearch";

export interface Target {
  product: Product;
  version: string;
}

/** The releases that are tested. The first is the default. */
export const TARGETS = [
  "elasticsearch@9.5.3",
  "elasticsearch@8.19.21",
  "opensearch@2.19.6",
  "opensearch@3.6.0",
] as const;

/** `minimal` is the server's jars from Maven. `full` is the vendor's archive, with its modules and its JDK. */
export const DISTRIBUTIONS = ["minimal", "full"] as const;
export type DistributionKind = (typeof DISTRIBUTIONS)[number];

/**
 * `elasticsearch@8` and `elasticsearch@8.19` mean the pinned release. Another patch of a pinned line is taken as
 * written, because a cluster cannot restore what a later patch built. A full distribution may be of any release that
 * can be embedded.
 */
export function parseTarget(text: string = TARGETS[0], distribution?: DistributionKind): Target {
  const [, vendor, release] = /^(elasticsearch|opensearch)@(\d{1,2}\.\d{1,3}\.\d{1,3})$/.exec(text) ?? [];
  const exact = { product: vendor as Product, version: release };
  if (distribution === "full" && vendor) {
    if (isEmbeddable(exact)) return exact;
    throw new LambentError("usage", `The target is ${text}. Lambent can embed ${EMBEDDABLE}.`);
  }
  const line = (name: string): string | undefined => /^(\w+@\d+\.\d+)\.\d{1,3}$/.exec(name)?.[1];
  const name =
    TARGETS.find((pinned) => pinned.startsWith(`${text}.`) || pinned.startsWith(`${text}@`)) ??
    (TARGETS.some((pinned) => line(pinned) === line(text)) ? text : undefined);
  if (!name) {
    const remedy = "For another release, name it in full and add --distribution full, or give it with --es-home.";
    throw new LambentError(
      "usage",
      `The target must be ${TARGETS.join(", ")} or another patch of one of those, but it is ${describe(text)}. ${remedy}`,
    );
  }
  const [product, version] = name.split("@");
  return { product: product as Product, version };
}

export const EMBEDDABLE = "Elasticsearch from 8.18 and OpenSearch from 2.0";

export function isEmbeddable({ product, version }: Target): boolean {
  const [major, minor] = version.split(".").map(Number);
  return product === "elasticsearch" ? major * 100 + minor >= 818 : major >= 2;
}

export function targetName({ product, version }: Target): string {
  return `${product}@${version}`;
}

/** The oldest Java that runs it here. */
export function leastJava({ product, version }: Target): number {
  return Number.parseInt(version, 10) >= (product === "elasticsearch" ? 9 : 3) ? 21 : 17;
}

export interface RuntimeChoice {
  /** As in `elasticsearch@9.5.3`. */
  target?: string;
  /** An unpacked distribution, to use with its modules and plugins. */
  esHome?: string;
  distribution?: DistributionKind;
}

/** Throws unless the choice names one runtime. */
export function checkChoice({ target, esHome, distribution }: RuntimeChoice): void {
  if (distribution !== undefined && !DISTRIBUTIONS.includes(distribution)) {
    throw new LambentError(
      "usage",
      `The distribution must be ${DISTRIBUTIONS.join(" or ")}, but it is ${describe(distribution)}.`,
    );
  }
  if (esHome === undefined) parseTarget(target, distribution);
  else if (distribution) throw new LambentError("usage", "Give --es-home or --distribution, not both.");
}
