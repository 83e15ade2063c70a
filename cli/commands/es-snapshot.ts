import type { Command } from "commander";

export function addEsSnapshot(_program: Command): void {}
