import type { Command } from "commander";

export function addEsRestore(_program: Command): void {}
