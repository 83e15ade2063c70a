import { styleText } from "node:util";

/** Colours text if `stream` is a terminal that wants colour. */
export function paint(stream: NodeJS.WriteStream, color: "red" | "green" | "cyan" | "gray", text: string): string {
  return stream.isTTY && stream.hasColors() ? styleText(color, text, { validateStream: false }) : text;
}

export function describeDuration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  const seconds = Math.round(ms / 1000);
  return seconds < 60 ? `${(ms / 1000).toFixed(1)} s` : `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}
