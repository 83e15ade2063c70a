import type { Patch } from "../turn.ts";
import { clocks } from "./clocks.ts";
import { cutOff } from "./cut-off.ts";
import { asynchronousWork, exiting, output, synchronousIo } from "./effects.ts";
import { environment } from "./environment.ts";
import { machine } from "./machine.ts";
import { randomness } from "./randomness.ts";
import { webAssembly } from "./web-assembly.ts";

let patches: Patch[] | undefined;
let cutOffPatches: Patch[] | undefined;

/** The parts of the world that a driver can reach without awaiting anything, and what they do during a turn. */
export function ambientPatches(isCutOff: boolean): Patch[] {
  patches ??= [
    ...clocks(),
    ...randomness(),
    ...machine(),
    environment(),
    ...synchronousIo(),
    ...asynchronousWork(),
    ...webAssembly(),
    ...output(),
    exiting(),
  ];
  if (!isCutOff) return patches;
  cutOffPatches ??= [...patches, ...cutOff()];
  return cutOffPatches;
}
