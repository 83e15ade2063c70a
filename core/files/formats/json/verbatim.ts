/** A JSON record with its text, for a consumer that passes it on as it was written. */
export class Verbatim {
  /** On one line. */
  readonly text: string;

  /** With a `fault` there is no value. */
  constructor(
    text: string,
    readonly value: unknown,
    readonly fault?: { file: string; reason: string },
  ) {
    this.text = fault ? text : onOneLine(text);
  }
}

/** In valid JSON a line break can only be space between tokens. */
export function onOneLine(json: string): string {
  return json.includes("\n") ? json.replace(/\r?\n/g, " ") : json;
}
