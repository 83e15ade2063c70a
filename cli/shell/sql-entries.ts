/* A query can be typed at the prompt as it is. */

const KEYWORD = /^\s*(select|with|from|values|describe|summarize|pivot|unpivot)(?=\s|$)(?!\s*[=.,;)\]])/i;
/** Strings, quoted names and comments. */
const QUOTED = /'[^']*'|"[^"]*"|--.*|\/\*[\s\S]*?\*\//g;
const OPEN_END =
  /([,(=<>+/|-]|\b(select|distinct|from|where|and|or|not|by|on|join|as|having|union|all|with|in|case|when|then|else|limit))\s*$/i;
const NEXT_CLAUSE =
  /^(\s+\S|[,)]|(from|where|and|or|group|order|having|qualify|window|limit|offset|on|using|join|inner|left|right|full|cross|union|except|intersect)\b(?!\s*[=.]))/i;
const SHOWN_ROWS = 100;

/** Whether an entry starts as a query does. In lower case it may be TypeScript that starts with a variable of that name. */
export function sqlKeywordOf(entry: string): string | undefined {
  return KEYWORD.exec(entry)?.[1];
}

/** A semicolon or an empty line ends a query. Short of those it goes on if it cannot end here, or the `next` line is a clause. */
export function sqlGoesOn(entry: string, next = ""): boolean {
  const bare = entry.replace(QUOTED, (text) => (/^['"]/.test(text) ? "x" : " "));
  if (/['"]|\/\*/.test(bare)) return true;
  if (/;\s*$/.test(bare) || /\n[ \t]*$/.test(entry)) return false;
  let outer = bare;
  for (let before = ""; before !== outer; ) [before, outer] = [outer, outer.replace(/\([^()]*\)/g, "x")];
  const lacksBody = /^\s*with\b/i.test(outer) && !/\b(select|from|values)\b/i.test(outer);
  return (
    outer.includes("(") ||
    lacksBody ||
    OPEN_END.test(outer) ||
    /^\s*select\s*\*\s*$/i.test(outer) ||
    NEXT_CLAUSE.test(next)
  );
}

export function sqlAsScript(entry: string): string {
  return `await sc.sql(${JSON.stringify(entry.trim())}).show(${SHOWN_ROWS});`;
}
