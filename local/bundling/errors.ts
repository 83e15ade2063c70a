import type { Message } from "esbuild";
import { JobError } from "../../core/base/errors/failure.ts";

export function buildError({ text, location }: Message): JobError {
  const frames =
    location && !location.file.startsWith("lambent-connector:")
      ? [
          {
            file: location.file,
            line: location.line,
            column: location.column + 1,
            excerpt: location.lineText.trim().slice(0, 200),
          },
        ]
      : [];
  return new JobError({ name: "SyntaxError", code: "invalid", message: explained(text), frames });
}

function explained(text: string): string {
  if (/^Could not resolve "[./]/.test(text)) return `${text}. Check the path.`;
  if (text.startsWith("Could not resolve")) return `${text}. Install it beside the job, with npm install.`;
  const remedy =
    "A job can import JavaScript, TypeScript, JSON and .txt files. Read any other with readFileSync, or with sc.";
  const [, extension, file] = /^No loader is configured for "(.*?)" files: (.*)/.exec(text) ?? [];
  if (extension) return `${file} cannot be imported, as it is a ${extension} file. ${remedy}`;
  if (/^Do not know how to load|^Importing with a type attribute|^Cannot import .* without an output path/.test(text))
    return `${text}. ${remedy}`;
  return `Syntax error: ${text}.`;
}
