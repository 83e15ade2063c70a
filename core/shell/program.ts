import { runInThisContext } from "node:vm";
import { sha256 } from "../base/codec/sha256.ts";
import { toFailure } from "../base/errors/failure.ts";
import { parseStack, type SourceLocator } from "../base/errors/source-locator.ts";
import { mappedLocator } from "../base/errors/source-map.ts";
import { Context } from "../dataset/context.ts";
import { Dataset } from "../dataset/dataset.ts";
import { Bundle, consoleFor, type ModuleScope } from "../engine/job/bundle.ts";
import type { Program } from "../engine/job/program.ts";
import { ScriptIndex } from "../engine/job/script-index.ts";
import type { Session } from "../engine/lineage/session.ts";
import { DATASET, display, membersOf } from "./display.ts";
import type { Answer, Cell } from "./mailbox.ts";

/** The coordinator's side of a session. */
export interface Terminal {
  /** Hands in the answer to the cell before `number`, and waits for that cell. None ends the session. */
  converse(number: number, answer: Answer): Promise<Cell | undefined>;
  /** Told which cell the driver is in, on replay too; undefined between cells. */
  enter(number: number | undefined): void;
}

/** Evaluates code among the variables of all the cells so far. */
type Scope = (code: string) => unknown;

type CellBody = (
  importModule: (specifier: string) => unknown,
  last: unknown,
) => Promise<[value: unknown, scope: Scope, variables: Record<string, unknown>]>;

const CAPTURE_SCOPE = "(__code) => eval(__code)";

/**
 * A shell as a job: its driver takes each cell from `sc.once`, so the journal has them all and workers replay them like
 * any other driver. A cell runs inside the scope of the one before. It can therefore declare a name again, closures
 * keep the variables that they were written with, and a cell that fails leaves none behind.
 */
export class ShellProgram implements Program {
  /** By the name of the script. They are named for their content, as a worker keeps this program between sessions. */
  private readonly locators = new Map<string, SourceLocator>();
  private readonly bundles = new Map<string, Bundle>();
  readonly scripts: ScriptIndex[] = [];
  readonly timersAreIo = true;

  /** Workers have no terminal: they find the cells in the history. */
  constructor(private readonly terminal?: Terminal) {}

  readonly locate: SourceLocator = (stack) =>
    stack.split("\n").flatMap((frame) => this.locators.get(parseStack(frame)[0]?.file)?.(frame) ?? []);

  async main(session: Session, host: ModuleScope): Promise<null> {
    const sc = new Context(session);
    // Less `z`, which takes a while to load.
    const lambent = host.require("lambent") as Record<string, unknown>;
    const exported = Object.keys(lambent).flatMap((name) => (name === "z" ? [] : [[name, lambent[name]]]));
    const given = { ...Object.fromEntries(exported), sc, console: consoleFor(host), require: host.require };
    const opening = `"use strict"; (({ ${Object.keys(given)} }) => ${CAPTURE_SCOPE})`;
    let scope: Scope = runInThisContext(opening)(given);
    const imported = new Map<string, object>();
    let last: unknown;
    // `_` is the last result only until an entry declares it, as an import of lodash does.
    let lastIsNamed = true;
    // Put off, since only the coordinator has any use for it.
    let answer = (): Answer => describe(undefined, { ...given, [DATASET]: Dataset.prototype });

    for (let number = 1; ; number++) {
      this.terminal?.enter(undefined);
      // Not caught: a driver that has been retracted is refused here, and that ends it.
      const asked = sc.once(() => this.terminal?.converse(number, this.attempt(answer)));
      try {
        const cell = await asked;
        if (!cell) return null;
        this.terminal?.enter(number);
        for (const { hash, bundle } of Object.values(cell.modules)) {
          if (!imported.has(hash)) imported.set(hash, await this.compiled(hash, bundle).exports(host));
        }
        const body = scope(this.sourceOf(cell, lastIsNamed)) as CellBody;
        const [value, inner, variables] = await body((specifier) => imported.get(cell.modules[specifier].hash), last);
        if (cell.names.length > 0) scope = inner;
        if (value !== undefined) last = value;
        lastIsNamed &&= !cell.names.includes("_");
        answer = () => describe(value, lastIsNamed ? { ...variables, _: last } : variables);
      } catch (error) {
        answer = () => {
          throw error;
        };
      }
    }
  }

  private attempt(answer: () => Answer): Answer {
    try {
      return answer();
    } catch (error) {
      return { failure: toFailure(error, this.locate), members: {} };
    }
  }

  private compiled(hash: string, stored: Cell["modules"][string]["bundle"]): Bundle {
    const name = `lambent-module-${hash}.js`;
    const bundle = this.bundles.get(name) ?? new Bundle(stored, name);
    if (!this.bundles.has(name)) this.scripts.push(...bundle.scripts);
    this.bundles.set(name, bundle);
    this.locators.set(bundle.scripts[0].name, bundle.locate);
    return bundle;
  }

  /** The cell's code keeps its lines and columns but for one line above it, which the locator takes off again. */
  private sourceOf({ code, map, names, linesBefore }: Cell, lastIsNamed: boolean): string {
    const name = `lambent-cell-${linesBefore}-${sha256(map, 16)}.js`;
    if (!this.locators.has(name)) {
      this.scripts.push(new ScriptIndex(name, code, map));
      const payload = JSON.parse(map);
      const inCell = mappedLocator(name, JSON.stringify({ ...payload, mappings: `;${payload.mappings}` }));
      this.locators.set(name, (stack) =>
        inCell(stack).map((at) => ({
          ...at,
          name: at.name === "eval" ? undefined : at.name,
          line: at.line + linesBefore,
        })),
      );
    }
    const ending = `return [await __value, ${CAPTURE_SCOPE}, { ${names} }];`;
    return `async (__import, $$) => { let __value${lastIsNamed ? ", _ = $$" : ""}; {\n${code}\n${ending} } }\n//# sourceURL=${name}`;
  }
}

function describe(value: unknown, variables: Record<string, unknown>): Answer {
  const members = Object.entries(variables).map(([name, each]) => [name, membersOf(each)]);
  return { text: display(value), members: Object.fromEntries(members) };
}
