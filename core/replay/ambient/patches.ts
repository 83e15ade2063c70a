import type { Patch } from "../turn.ts";
import { clocks } from "./clocks.ts";
import { asynchronousWork, exiting, output, synchronousIo } from "./effects.ts";
import { environment } from "./environment.ts";
import { randomness } from "./randomness.ts";

let patches: Patch[] | undefined;

/** The parts of the world that a driver can reach without awaiting anything, and what they do during a turn. */
export function ambientPatches(): Patch[] {
  patches ??= [
    ...clocks(),
    ...randomness(),
    environment(),
    ...synchronousIo(),
    ...asynchronousWork(),
    ...output(),
    exiting(),
  ];
  return patches;
}
