import { foldCase } from "../names.ts";
import { columnRef, isId, mapChildren, type Tree, UnknownName, Unsupported } from "./tree.ts";

/** A column that a FROM clause brings into sight. */
export interface Visible {
  table?: string;
  name: string;
  id: string;
  /** USING has merged it with another, so only its table's name leads to it. */
  isMerged?: boolean;
}

export interface Selected {
  name?: string;
  /** With its names resolved. */
  tree: Tree;
}

/** Elsewhere `a -> b` is JSON's arrow. */
const TAKES_LAMBDA = /^(list_|array_)?(transform|apply|filter|reduce)$/;

const same = (a: string | undefined, b: string): boolean => a !== undefined && foldCase(a) === foldCase(b);

/** Resolves the names in one SELECT to ids, as DuckDB does: its own columns first, then its aliases, then the outer query's. */
export class Scope {
  /** The items of the SELECT so far. */
  readonly selected: Selected[] = [];
  private readonly aliases = new Map<string, Tree>();

  constructor(
    private readonly visible: Visible[],
    /** Told of a name that no table in sight has, but that would be such a table's if one had it. */
    private readonly onLooseName: () => void,
    private readonly outer?: Scope,
  ) {}

  select(item: Tree): void {
    if (item.class === "STAR") {
      for (const { name, id } of this.expand(item)) this.selected.push({ name, tree: columnRef(id) });
      return;
    }
    const tree = this.resolve(item);
    this.selected.push({ name: item.alias || item.column_names?.at(-1), tree });
    if (!item.alias) return;
    if (this.aliases.has(foldCase(item.alias))) throw new Unsupported(`the alias ${item.alias}, which is given twice`);
    this.aliases.set(foldCase(item.alias), tree);
  }

  /** `prefer` may answer for a column reference first. `locals` are the parameters of the lambdas around the expression. */
  resolve(tree: Tree, prefer?: (part: Tree) => Tree | undefined, locals: string[] = []): Tree {
    const preferred = prefer?.(tree);
    if (preferred) return preferred;
    if (tree.class === "STAR" || tree.class === "POSITIONAL_REFERENCE")
      throw new Unsupported("a * or # inside an expression");
    if (tree.class === "COLUMN_REF") {
      return locals.some((name) => same(name, tree.column_names[0])) ? tree : this.find(tree.column_names);
    }
    const resolved = mapChildren(tree, (child) => {
      if (child.class !== "LAMBDA" || !TAKES_LAMBDA.test(tree.function_name ?? ""))
        return this.resolve(child, prefer, locals);
      const names: string[] = (child.lhs.children ?? [child.lhs]).flatMap((each: Tree) => each.column_names ?? []);
      if (names.some(isId)) throw new Unsupported("a lambda's parameter");
      return { ...child, expr: this.resolve(child.expr, undefined, [...locals, ...names]) };
    });
    // The alias of an argument names it, as in struct_pack(a := 1). A plain column there is named for itself.
    const nameOf = (child: Tree): string =>
      child.alias || (tree.function_name === "struct_pack" ? child.column_names?.at(-1) : "") || "";
    if (tree.class === "FUNCTION") {
      resolved.children = resolved.children.map((child: Tree, i: number) => ({
        ...child,
        alias: nameOf(tree.children[i]),
      }));
    }
    return { ...resolved, alias: "" };
  }

  /** A term of GROUP BY, which may be the number of an item. */
  resolveGroup(tree: Tree): Tree {
    const [name, more] = tree.column_names ?? [];
    const alias = name !== undefined && more === undefined && !this.column([name]) ? this.alias(name) : undefined;
    return this.numbered(tree) ?? alias ?? this.resolve(tree);
  }

  /** A term of ORDER BY, in which the number or the bare name of an item comes before any column. */
  resolveOrder(tree: Tree): Tree {
    const [name, more] = tree.column_names ?? [];
    const named = name !== undefined && more === undefined;
    const item = named ? (this.alias(name) ?? this.selected.find((each) => same(each.name, name))?.tree) : undefined;
    return this.numbered(tree) ?? item ?? this.resolve(tree);
  }

  alias(name: string): Tree | undefined {
    return this.aliases.get(foldCase(name));
  }

  column(names: string[]): Tree | undefined {
    const [first, second, ...rest] = names;
    const qualified = second && this.visible.find(({ table, name }) => same(table, first) && same(name, second));
    if (qualified) return columnRef(qualified.id, ...rest);
    const plain = this.visible.find(({ name, isMerged }) => !isMerged && same(name, first));
    return plain && columnRef(plain.id, ...names.slice(1));
  }

  private find(names: string[]): Tree {
    const found = this.column(names) ?? (names.length === 1 ? this.alias(names[0]) : undefined);
    // The name of a table stands for its whole row.
    if (!found && names.length === 1 && this.visible.some(({ table }) => same(table, names[0]))) {
      throw new Unsupported(`the whole row of ${names[0]}`);
    }
    const outer = found ?? this.outer?.column(names);
    if (!outer) throw new UnknownName(`the name ${names.join(".")}`);
    if (names.length === 1 && !this.column(names)) this.onLooseName();
    return outer;
  }

  private numbered(tree: Tree): Tree | undefined {
    if (tree.class === "PARAMETER") throw new Unsupported("a parameter as a term of GROUP BY or ORDER BY");
    if (tree.class !== "CONSTANT" || !/INT/.test(tree.value.type.id)) return undefined;
    return this.selected[Number(tree.value.value) - 1].tree;
  }

  private expand(star: Tree): Visible[] {
    const { relation_name: table, exclude_list: excluded, replace_list, rename_list, qualified_exclude_list } = star;
    if (star.columns || star.expr || [replace_list, rename_list, qualified_exclude_list].some((list) => list?.length)) {
      throw new Unsupported("COLUMNS, or a * with REPLACE or RENAME");
    }
    const all = this.visible.filter((each) => (table ? same(each.table, table) : !each.isMerged));
    if (all.length === 0) throw new Unsupported(`${table}.*`);
    return all.filter(({ name }) => !excluded.some((each: string) => same(each, name)));
  }
}
