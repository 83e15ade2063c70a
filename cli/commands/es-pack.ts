import type { Command } from "commander";

export function addEsPack(_program: Command): void {}
