/* What a function takes from outside itself, read from its source. */

import { type AnyNode, type Function as FunctionNode, parse } from "acorn";
import { LEXICAL_THIS } from "../../job/script-index.ts";
import { childrenOf } from "../../job/syntax.ts";

/** One way in which a function uses a variable or `this`: `config.limits.most` has the path `limits`, `most`. */
export interface Use {
  root: string;
  path: string[];
  called: boolean;
  assigned: boolean;
  /** The function changes it as a generator changes its state: by arithmetic, or by taking items from it. */
  advanced: boolean;
}

export interface Analysis {
  uses: Use[];
  /** It advances a field of something that it is handed. */
  advancesArgument: boolean;
  isArrow: boolean;
  /** The name by which it refers to itself. */
  ownName?: string;
  /** Where in its source the first statement begins, or an arrow's expression. A class has none. */
  entry?: { at: number; isExpression: boolean };
}

const MOST_KEPT = 10_000;
/** A method's source does not parse as an expression, so it is tried inside each of these. */
const WRAPPINGS = [
  ["(", "\n)"],
  ["({", "\n})"],
  ["(class{", "\n})"],
];
const TAKERS = new Set(["pop", "shift", "splice"]);
/** Globals that are not worth asking the inspector about. */
const BUILT_IN = new Set(
  (
    "Array BigInt Boolean Buffer Date Error Float64Array Infinity Int32Array JSON Map Math NaN Number Object Promise " +
    "RegExp Set String Symbol TypeError Uint8Array __lambent arguments console isNaN parseFloat parseInt undefined"
  ).split(" "),
);

const analyses = new Map<string, Analysis | undefined>();

/** Undefined if the source does not parse. */
export function analyse(fn: object): Analysis | undefined {
  const source = Function.prototype.toString.call(fn);
  if (!analyses.has(source)) {
    if (analyses.size >= MOST_KEPT) analyses.clear();
    analyses.set(source, analyseSource(source));
  }
  return analyses.get(source);
}

/** Most functions are like `([key, n]) => [key, n + 1]`. For those a short job need not start the parser. */
function usesOnlyParameters(source: string): boolean {
  const [, parameters, body] = /^\(([\w, [\]]*)\) => ([\w\s.,()[\]+*%<>=!&|?:-]*)$/.exec(source) ?? [];
  if (body === undefined || /[^=!<>]=[^=]|\+\+|--|[<>]{2}=|\.(pop|shift|splice)\b/.test(body)) return false;
  const known: string[] = parameters.match(/\w+/g) ?? [];
  const names = body.match(/(?<![\w.])[A-Za-z_]\w*|(?<=\.\.\.)\w+/g) ?? [];
  return names.every((name) => known.includes(name) || BUILT_IN.has(name));
}

function analyseSource(source: string): Analysis | undefined {
  if (usesOnlyParameters(source)) return { uses: [], advancesArgument: false, isArrow: true };
  for (const [open, close] of WRAPPINGS) {
    const options = { checkPrivateFields: false, allowSuperOutsideMethod: true, preserveParens: true };
    let tree: AnyNode;
    try {
      tree = parse(open + source + close, { ecmaVersion: "latest", ...options });
    } catch {
      continue;
    }
    const isOutermost = (node: AnyNode): boolean =>
      /FunctionExpression$/.test(node.type) || (open === "(" && node.type === "ClassExpression");
    while (!isOutermost(tree)) tree = childrenOf(tree).at(-1) as AnyNode;
    return new Reader(tree, open.length).analysis;
  }
  return undefined;
}

type Role = Partial<Pick<Use, "called" | "assigned" | "advanced">>;

/** The bundler renames a variable that hides another, so a name that is declared anywhere inside is local throughout. */
class Reader {
  readonly analysis: Analysis;
  private readonly locals = new Set<string>();
  private readonly found = new Map<string, Use>();
  /** False inside a nested function that has a `this` of its own. */
  private sameThis = true;

  constructor(
    private readonly outermost: AnyNode,
    offset: number,
  ) {
    this.visit(outermost);
    const all = [...this.found.values()];
    const { id, body, params } = outermost as FunctionNode;
    const first = body.type === "BlockStatement" ? body.body.find((each) => !("directive" in each)) : body;
    const handed = (params ?? []).flatMap((each) => (each.type === "Identifier" ? [each.name] : []));
    this.analysis = {
      uses: all.filter(({ root }) => !this.locals.has(root) && !BUILT_IN.has(root)),
      advancesArgument: all.some(({ root, path, advanced }) => advanced && path.length > 0 && handed.includes(root)),
      isArrow: outermost.type === "ArrowFunctionExpression",
      ownName: id?.name,
      entry: params && first ? { at: first.start - offset, isExpression: first === body } : undefined,
    };
  }

  private visit(node: AnyNode | null | undefined, role: Role = {}): void {
    switch (node?.type) {
      case undefined:
      case "BreakStatement":
      case "ContinueStatement":
      case "MetaProperty":
        return;
      case "Identifier":
      case "ThisExpression":
      case "Super":
      case "MemberExpression":
        this.reference(node, role);
        return;
      case "ParenthesizedExpression":
      case "ChainExpression":
        this.visit(node.expression, role);
        return;
      case "SequenceExpression":
        this.visitAll(node.expressions, { called: role.called });
        return;
      case "CallExpression":
        this.visit(node.callee, { called: true });
        if (isThisVariable(node.callee)) return;
        this.visitAll(node.arguments);
        return;
      case "TaggedTemplateExpression":
        this.visit(node.tag, { called: true });
        this.visit(node.quasi);
        return;
      case "UpdateExpression":
        this.visit(node.argument, { assigned: true, advanced: true });
        return;
      case "AssignmentExpression":
        this.visit(node.left, { assigned: true, advanced: advances(node) || this.isCounter(node.right) });
        this.visit(node.right);
        return;
      case "ForInStatement":
      case "ForOfStatement":
        this.visit(node.left, { assigned: true });
        this.visitAll([node.right, node.body]);
        return;
      case "ArrayPattern":
      case "ObjectPattern":
      case "RestElement":
        this.visitAll(childrenOf(node), role);
        return;
      case "AssignmentPattern":
        this.visit(node.left, role);
        this.visit(node.right);
        return;
      case "Property":
      case "MethodDefinition":
      case "PropertyDefinition":
        if (node.computed) this.visit(node.key);
        this.visit(node.value, role);
        return;
      case "LabeledStatement":
        this.visit(node.body);
        return;
      case "VariableDeclarator":
        this.declare(node.id);
        break;
      case "CatchClause":
        this.declare(node.param);
        break;
      case "ArrowFunctionExpression":
      case "FunctionDeclaration":
      case "FunctionExpression":
      case "ClassDeclaration":
      case "ClassExpression":
        this.enter(node);
        return;
    }
    if (node) this.visitAll(childrenOf(node));
  }

  /** A generator may work on its state in a local variable, and then store that. */
  private isCounter(node: AnyNode): boolean {
    return node.type === "Identifier" && this.locals.has(node.name) && Boolean(this.found.get(node.name)?.advanced);
  }

  private visitAll(nodes: readonly AnyNode[], role?: Role): void {
    for (const node of nodes) this.visit(node, role);
  }

  private enter(node: AnyNode & { id?: AnyNode | null; params?: AnyNode[] }): void {
    const { sameThis } = this;
    const isOutermost = node === this.outermost;
    if (!isOutermost) this.declare(node.id);
    for (const parameter of node.params ?? []) this.declare(parameter);
    if (node.type !== "ArrowFunctionExpression") this.sameThis = isOutermost && node.params !== undefined;
    const isPlainName = (child: AnyNode): boolean =>
      child.type === "Identifier" && Boolean(node.params?.includes(child));
    this.visitAll(childrenOf(node).filter((child) => child !== node.id && !isPlainName(child)));
    this.sameThis = sameThis;
  }

  private declare(pattern: AnyNode | null | undefined): void {
    if (pattern?.type === "Identifier") this.locals.add(pattern.name);
    else if (pattern?.type === "AssignmentPattern") this.declare(pattern.left);
    else if (pattern?.type === "Property") this.declare(pattern.value);
    else if (pattern) for (const child of childrenOf(pattern)) this.declare(child);
  }

  private reference(node: AnyNode, role: Role): void {
    const path: string[] = [];
    let base = node;
    for (; base.type === "MemberExpression" && !base.computed; base = base.object) {
      const { type, name } = base.property as { type: string; name: string };
      path.unshift(type === "PrivateIdentifier" ? `#${name}` : name);
    }
    if (base.type === "MemberExpression") this.visitAll([base.object, base.property]);
    else if (base.type === "Identifier" && !(base.name === LEXICAL_THIS && this.locals.has(base.name)))
      this.note(base.name, path, role);
    else if (!["Identifier", "ThisExpression", "Super"].includes(base.type)) this.visit(base);
    else if (this.sameThis) this.note("this", base.type === "Super" ? [] : path, role);
  }

  private note(root: string, path: string[], role: Role): void {
    const name = [root, ...path].join(".");
    const use = this.found.get(name) ?? { root, path, called: false, assigned: false, advanced: false };
    use.called ||= role.called ?? false;
    use.assigned ||= role.assigned ?? false;
    use.advanced ||= (role.advanced ?? false) || (use.called && TAKERS.has(path.at(-1) ?? ""));
    this.found.set(name, use);
  }
}

/** Whether a callee is the bundler's wrapper, which is handed `this` only to give it a name. */
function isThisVariable(callee: AnyNode): boolean {
  const inner = callee.type === "ParenthesizedExpression" ? callee.expression : callee;
  const [parameter] = inner.type === "ArrowFunctionExpression" ? inner.params : [];
  return parameter?.type === "Identifier" && parameter.name === LEXICAL_THIS;
}

/** Whether the new value is worked out by arithmetic, or from the old one. */
function advances({ operator, left, right }: AnyNode & { type: "AssignmentExpression" }): boolean {
  if (operator !== "=") return !["??=", "||=", "&&="].includes(operator);
  const follows = (node: AnyNode): boolean => {
    if (node.type === "BinaryExpression" && /^[-+*^%]$/.test(node.operator)) return true;
    if (node.type === "Identifier") return left.type === "Identifier" && node.name === left.name;
    return !/Function|Logical|Object/.test(node.type) && childrenOf(node).some(follows);
  };
  return follows(right);
}
