import crypto from "node:crypto";
import type { Patch, Turn } from "../turn.ts";
import { during } from "./during.ts";

export function randomness(): Patch[] {
  const hasCallback = (args: unknown[]): boolean => typeof args.at(-1) === "function";
  const fill = ({ entropy }: Turn, _: unknown, args: unknown[]): unknown => entropy.fill(...(args as [Uint8Array]));
  return [
    during(Math, "random", ({ entropy }) => entropy.random()),
    during(crypto, "randomUUID", ({ entropy }) => entropy.uuid()),
    during(crypto.webcrypto, "randomUUID", ({ entropy }) => entropy.uuid()),
    during(crypto.webcrypto, "getRandomValues", fill),
    during(crypto, "randomFillSync", fill),
    during(crypto, "randomBytes", ({ entropy }, real, args) =>
      hasCallback(args) ? real() : entropy.bytes(args[0] as number),
    ),
    during(crypto, "randomInt", ({ entropy }, real, args) => {
      const [min, max] = (args.length === 1 ? [0, ...args] : args) as number[];
      return hasCallback(args) ? real() : entropy.integer(min, max);
    }),
  ];
}
