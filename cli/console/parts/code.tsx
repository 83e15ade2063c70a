import type { ReactNode } from "react";

/** Strings, numbers, keywords, and names that are called. */
const TOKEN =
  /("[^"]*"|'[^']*'|`[^`]*`|\b\d[\d_.]*|\b(?:const|let|return|await|async|throw|new|if|for|of)\b|\b\w+(?=\())/;

function kindOf(token: string): string {
  if (/^["'`\d]/.test(token)) return "literal";
  return /^(const|let|return|await|async|throw|new|if|for|of)$/.test(token) ? "keyword" : "call";
}

/** One line of the user's source, lightly coloured. */
export function Code({ text }: { text: string }): ReactNode {
  return (
    <code title={text}>
      {text.split(TOKEN).map((part, i) =>
        i % 2 === 0 ? (
          part
        ) : (
          <span key={i} className={kindOf(part)}>
            {part}
          </span>
        ),
      )}
    </code>
  );
}
