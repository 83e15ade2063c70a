import { describeBytes } from "../../base/errors/describe.ts";
import type { Place } from "../../base/errors/place.ts";
import { type Batches, type Flow, pipe } from "../../base/streams/flow.ts";

/** Also the most that a record of several lines may have. */
export const MAX_LINE_BYTES = 64 << 20;
export const LINE_TOO_LONG = ` has a line longer than ${describeBytes(MAX_LINE_BYTES)}. Check that it is text, with line breaks.`;
export const LF = 10;
export const CR = 13;
export const LINE_END = /\r\n?|\n/;

/** Cuts text anew so that each piece ends with a line. `finished` answers how many lines have been used so far. */
export function wholeLines(texts: Flow<string>, place: Place, finished: () => number): Flow<string> {
  let held = "";
  let afterCr = false;
  const add = (text: string): string[] => {
    if (text === "") return [];
    // A final CR waits, since an LF may follow it.
    const endsInCr = text.endsWith("\r");
    let cut = text.lastIndexOf("\n") + 1;
    if (text.includes("\r", cut)) cut = Math.max(cut, text.slice(0, endsInCr ? -1 : undefined).lastIndexOf("\r") + 1);
    const found = cut > 0 || afterCr;
    const lines = held + text.slice(0, cut);
    if (held.length + text.length > MAX_LINE_BYTES && !found) throw place(finished() + 1, LINE_TOO_LONG, "limit");
    held = found ? text.slice(cut) : held + text;
    afterCr = endsInCr;
    return found ? [lines] : [];
  };
  return pipe(texts, add, () => (held === "" ? [] : [held]));
}

/** LF, CR and CRLF all end a line. */
export function splitLines(texts: Flow<string>, place: Place): Batches<string> {
  let finished = 0;
  return pipe(
    wholeLines(texts, place, () => finished),
    (text) => {
      const lines = linesOf(text);
      finished += lines.length;
      return [lines];
    },
  );
}

export function linesOf(text: string): string[] {
  const lines = text.includes("\r") ? text.split(LINE_END) : text.split("\n");
  if (lines[lines.length - 1] === "") lines.pop();
  return lines;
}

export function countLineEnds(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  for (let at = text.indexOf("\r"); at >= 0; at = text.indexOf("\r", at + 1)) if (text[at + 1] !== "\n") count++;
  return count;
}
