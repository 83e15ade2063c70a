import { DATASET, membersOf } from "../../core/shell/display.ts";

const KEYWORDS = "async await class const function import interface let new return type typeof".split(" ");

/** Completes names from what the session has reported. Nothing is evaluated. */
export class Completion {
  private readonly members = new Map<string, string[]>();

  learn(members: Record<string, string[]>): void {
    for (const [name, names] of Object.entries(members)) this.members.set(name, names);
  }

  /** The candidates for the word that ends `line`, and that word: what `readline` wants. */
  readonly complete = (line: string): [string[], string] => {
    const [, before, dot, word] = /^(.*?)(\.?)([\w$]*)$/s.exec(line) as RegExpExecArray;
    const names = dot ? this.after(before) : word ? this.globals() : [];
    return [[...new Set(names)].filter((name) => name.startsWith(word)).sort(), word];
  };

  private globals(): string[] {
    return [...this.members.keys(), ...Object.getOwnPropertyNames(globalThis), ...KEYWORDS];
  }

  /** The type of a call is not known, and in a chain it is most often a dataset. */
  private after(receiver: string): string[] {
    if (receiver.trim() === "") return this.members.get("_") ?? [];
    const name = /(?<![\w$.])[\w$]+$/.exec(receiver)?.[0];
    if (!name) return this.members.get(DATASET) ?? [];
    return this.members.get(name) ?? membersOf((globalThis as Record<string, unknown>)[name]);
  }
}
