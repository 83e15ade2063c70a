/* Finds the parts of a text that is known to be JSON, so that they can be passed on as they were written. */

const [QUOTE, COMMA, BACKSLASH] = [34, 44, 92];
const FRACTION = /-?\d+(?:\.\d+(?:e[-+]?\d+)?|e[-+]?\d+)|-0\b/gi;

/** The texts of an array's items, or of an object's `"name": value` members. What follows the array or object is ignored. */
export function partsOf(text: string): string[] {
  const parts: string[] = [];
  for (let [at, from, depth] = [0, 0, 0]; at < text.length; at++) {
    const code = text.charCodeAt(at);
    // With this bit set, a square bracket is a curly one.
    const bracket = code | 32;
    if (code === QUOTE) at = closingQuote(text, at);
    else if (bracket === 123 && ++depth === 1) from = at + 1;
    else if ((bracket === 125 && --depth === 0) || (code === COMMA && depth === 1)) {
      const part = text.slice(from, at).trim();
      if (part !== "") parts.push(part);
      if (depth === 0) break;
      from = at + 1;
    }
  }
  return parts;
}

/** The text of a member's value. Of two with one name it is the last, as in `JSON.parse`. */
export function memberOf(object: string, name: string): string | undefined {
  const member = partsOf(object).findLast((each) => nameOf(each) === name);
  return member?.slice(member.indexOf(":", closingQuote(member, 0)) + 1).trim();
}

export function withoutMembers(object: string, names: readonly string[]): string {
  return `{${partsOf(object).filter((member) => !names.includes(nameOf(member)))}}`;
}

/** Whether parsing and writing the text might change how a number is spelt, as from 10.0 to 10. */
export function hasOwnSpellings(text: string): boolean {
  return text.match(FRACTION)?.some((token) => String(Number(token)) !== token) ?? false;
}

function nameOf(member: string): string {
  const quoted = member.slice(0, closingQuote(member, 0) + 1);
  return quoted.includes("\\") ? JSON.parse(quoted) : quoted.slice(1, -1);
}

function closingQuote(text: string, opening: number): number {
  for (let at = text.indexOf('"', opening + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (text.charCodeAt(before) === BACKSLASH) before--;
    if ((at - before) % 2 === 1) return at;
  }
  return text.length;
}
