import crypto from "node:crypto";
import type { Entropy } from "../entropy.ts";
import type { Patch } from "../turn.ts";
import { during } from "./during.ts";

export function randomness(): Patch[] {
  const drawing = (target: object, name: string, draw: (entropy: Entropy, args: never[]) => unknown): Patch =>
    during(target, name, (turn, real, args) => {
      if (typeof args.at(-1) === "function") return real();
      // The seeded generator is advanced even if its value is not used, so that later draws match the driver's.
      const replayed = draw(turn.entropy, args as never[]);
      return turn.drawsAfresh(name) ? real() : replayed;
    });
  const fill = (entropy: Entropy, [target, offset, count]: never[]): unknown => entropy.fill(target, offset, count);
  return [
    drawing(Math, "random", (entropy) => entropy.random()),
    drawing(crypto, "randomUUID", (entropy) => entropy.uuid()),
    drawing(crypto.webcrypto, "randomUUID", (entropy) => entropy.uuid()),
    drawing(crypto.webcrypto, "getRandomValues", fill),
    drawing(crypto, "randomFillSync", fill),
    drawing(crypto, "randomBytes", (entropy, [count]) => entropy.bytes(count)),
    drawing(crypto, "randomInt", (entropy, [a, b]) =>
      b === undefined ? entropy.integer(0, a) : entropy.integer(a, b),
    ),
  ];
}
