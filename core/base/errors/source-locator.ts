/** A place in the user's own source. */
export interface SourceLocation {
  file: string;
  line: number;
  column: number;
  /** The name of the enclosing function, where it has one. */
  name?: string;
  /** The text of the line. */
  excerpt?: string;
}

/** Finds the user's frames in a stack trace, innermost first, leaving out Lambent's and those of packages. */
export type SourceLocator = (stack: string) => SourceLocation[];

const FRAME = /^\s+at (?:async )?(?:(.+?) \()?(.+?):(\d+):(\d+)\)?$/;

export function parseStack(stack: string): SourceLocation[] {
  return stack.split("\n").flatMap((text) => {
    const [, name, file, line, column] = FRAME.exec(text) ?? [];
    return file ? [{ name, file, line: Number(line), column: Number(column) }] : [];
  });
}

/** Where the user called an operator. The stack is only formatted and mapped if somebody asks. */
export class CallSite {
  private readonly trace: { stack?: string };
  private found?: SourceLocation[];

  constructor(
    private readonly locate: SourceLocator,
    stack?: string,
  ) {
    this.trace = stack === undefined ? new Error() : { stack };
  }

  get location(): SourceLocation | undefined {
    this.found ??= this.locate(this.trace.stack ?? "");
    return this.found[0];
  }

  /** `map at job.ts:12`, or just `map` if no frame is the user's. */
  label(operator: string): string {
    const at = this.location;
    return at ? `${operator} at ${at.file.split(/[\\/]/).pop()}:${at.line}` : operator;
  }
}
