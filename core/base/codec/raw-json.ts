import { expectArgument } from "../errors/arguments.ts";

/**
 * A value that JavaScript cannot hold exactly, kept as its JSON text: a number of 38 digits, or a JSON `null` that is not
 * a missing value. It travels between workers, and JSON files, CSV files and connectors write it as that text.
 */
export class RawJson {
  constructor(readonly text: string) {
    expectArgument(typeof text === "string" && isJson(text), "new RawJson", "JSON text", text);
  }

  toString(): string {
    return this.text;
  }
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
