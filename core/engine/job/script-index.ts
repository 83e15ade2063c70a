import { parseStack } from "../../base/errors/source-locator.ts";

/** Lines of a bundle that are not the job's own: a package's, or with no name the bundler's. Counted from 0. */
export interface PackageLines {
  name: string;
  from: number;
  to: number;
  /** It lies outside node_modules, as a workspace's packages do, so it is the user's code too. */
  linked?: boolean;
}

/** Who wrote a function. Without `lines` it is the job's own. */
export interface Owner {
  script: ScriptIndex;
  lines?: PackageLines;
}

export const isUsers = (owner: Owner | undefined): boolean => owner !== undefined && owner.lines?.linked !== false;

/** The variable by which the bundler lets an arrow function's `this` be seen from outside. */
export const LEXICAL_THIS = "$ths";

/** A variable's name, as part of a regular expression. */
export const escaped = (name: string): string => name.replaceAll("$", "\\$");

/** Answers questions about the text of one script: a bundle, or an entry at the shell's prompt. */
export class ScriptIndex {
  private readonly owners = new Map<string, Owner | undefined>();
  private lineStarts?: number[];
  private declared?: Map<string, number>;

  /** In a `bundle` no name hides another, so a name at its top level means the same in every function. */
  constructor(
    readonly name: string,
    private text: string,
    private readonly map: string,
    readonly bundle?: { packages: readonly PackageLines[] },
  ) {}

  get code(): string {
    return this.text;
  }

  get hasPackages(): boolean {
    return this.bundle?.packages.some(({ name }) => name !== "") ?? false;
  }

  /** Undefined if no function of this script has that source. Where several have, the user's counts. */
  ownerOf(source: string): Owner | undefined {
    if (!this.owners.has(source)) {
      let owner: Owner | undefined;
      for (let at = this.text.indexOf(source); at >= 0; at = this.text.indexOf(source, at + source.length)) {
        const found = { script: this, lines: this.linesAt(at) };
        if (!owner || isUsers(found)) owner = found;
        if (isUsers(found)) break;
      }
      this.owners.set(source, owner);
    }
    return this.owners.get(source);
  }

  /** The package that declares a top-level variable, or whose exports the variable holds. */
  packageOfVariable(name: string): PackageLines | undefined {
    const at = this.declarations.get(name);
    if (at === undefined) return undefined;
    const imported = /^var [\w$]+ = __toESM\((require_[\w$]+)\(/.exec(this.text.slice(at, at + 300))?.[1];
    return imported ? this.packageOfVariable(imported) : this.linesAt(at);
  }

  /** The top-level variables that the named packages declare. */
  variablesOf(packages: ReadonlySet<string>): string[] {
    return [...this.declarations].filter(([, at]) => packages.has(this.linesAt(at)?.name ?? "/")).map(([name]) => name);
  }

  /** For each frame of this script in a stack trace, innermost first, its package: empty for the bundler's, undefined for the job's. */
  packagesOn(stack: string): (string | undefined)[] {
    const frames = parseStack(stack).filter(({ file }) => file === this.name);
    return frames.map(({ line }) => this.linesOf(line - 1)?.name);
  }

  /** Whether a variable may hold `undefined` because it was declared so, and not because its line has yet to run. */
  startsEmpty(name: string): boolean {
    return new RegExp(`\\b(let|var) ([^;\\n]*, )?${escaped(name)}(;|,| = void 0)`).test(this.text);
  }

  /** A variable's name as the user wrote it. The bundler numbers names that clash. */
  realName(name: string): string {
    if (name === LEXICAL_THIS) return "this";
    for (let real = name; ; real = real.slice(0, -1)) {
      if (!/\d$/.test(real) || new RegExp(`(?<![\\w$])${escaped(real)}(?![\\w$])`).test(this.map)) return real;
    }
  }

  /** Replaces the text of one package's lines. `edit` must keep their number. */
  edit({ from, to }: PackageLines, edit: (text: string) => string): void {
    const [start, end] = [this.starts[from], this.starts[to] ?? this.text.length];
    this.text = this.text.slice(0, start) + edit(this.text.slice(start, end)) + this.text.slice(end);
    this.owners.clear();
    this.lineStarts = undefined;
    this.declared = undefined;
  }

  private get starts(): number[] {
    this.lineStarts ??= [0, ...Array.from(this.text.matchAll(/\n/g), ({ index }) => index + 1)];
    return this.lineStarts;
  }

  /** Where each top-level name is declared. The bundler starts those lines, and no others, at the margin. */
  private get declarations(): Map<string, number> {
    const declaration = /^(?:var ([\w$]+(?:, [\w$]+)*)|(?:async )?function\*? ([\w$]+))/gm;
    this.declared ??= new Map(
      Array.from(this.bundle ? this.text.matchAll(declaration) : []).flatMap(({ 1: listed, 2: named, index }) =>
        (listed ?? named).split(", ").map((name): [string, number] => [name, index]),
      ),
    );
    return this.declared;
  }

  private linesAt(offset: number): PackageLines | undefined {
    const { starts } = this;
    return this.bundle?.packages.find(({ from, to }) => offset >= starts[from] && offset < (starts[to] ?? Infinity));
  }

  private linesOf(line: number): PackageLines | undefined {
    return this.bundle?.packages.find(({ from, to }) => line >= from && line < to);
  }
}

/** Undefined for a function of Node, of Lambent, or of a package that is not bundled. */
export function ownerOf(scripts: readonly ScriptIndex[], fn: object): Owner | undefined {
  const source = Function.prototype.toString.call(fn);
  let found: Owner | undefined;
  for (const script of scripts) {
    const owner = script.ownerOf(source);
    if (isUsers(owner)) return owner;
    found ??= owner;
  }
  return found;
}
