import { closeSync, existsSync, mkdirSync, openSync, renameSync, writeSync } from "node:fs";
import { join } from "node:path";
import { seededRandom } from "../core/keys/random.ts";
import { CACHE } from "../scripts/python.ts";

type Random = () => number;

/** Writes the lines that a seeded generator makes, unless that file exists already, and answers its path. */
export function generated(name: string, lines: (random: Random) => Iterable<string>): string {
  const path = join(CACHE, "inputs", name);
  if (existsSync(path)) return path;
  console.error(`Generating ${name}…`);
  mkdirSync(join(CACHE, "inputs"), { recursive: true });
  const file = openSync(`${path}.part`, "w");
  let text = "";
  for (const line of lines(seededRandom(1))) {
    text += `${line}\n`;
    if (text.length < 1 << 20) continue;
    writeSync(file, text);
    text = "";
  }
  writeSync(file, text);
  closeSync(file);
  renameSync(`${path}.part`, path);
  return path;
}

function letters(random: Random, count: number): string {
  return String.fromCharCode(...Array.from({ length: count }, () => 97 + Math.floor(random() * 26)));
}

/** 230 MB of words from a vocabulary of 500,000. As in real text, the nth commonest has a share of about 1/n. */
export function wordsFile(): string {
  return generated("words.txt", function* (random) {
    const distinct = new Set<string>();
    while (distinct.size < 500_000)
      distinct.add(letters(random, 2 + Math.floor(Math.log10(distinct.size + 1) + random() * 2)));
    const words = [...distinct];
    let bytes = 0;
    for (let next = 0; bytes < 230e6; ) {
      const line = Array.from(
        { length: 12 },
        (_, i) => words[i === 0 && next < words.length ? next++ : Math.floor(words.length ** random()) - 1],
      );
      const text = line.join(" ");
      bytes += text.length + 1;
      yield text;
    }
  });
}

/** Lines of 100 bytes. The first ten are a key that no other line has. */
export function recordsFile(count: number): string {
  return generated(`records-${count}.txt`, function* (random) {
    const fillers = Array.from({ length: 4096 }, () => letters(random, 79));
    for (let n = 0; n < count; n++) {
      const key = letters(random, 5) + n.toString(36).padStart(5, "0");
      yield key + String(n).padStart(10, "0") + fillers[Math.floor(random() * fillers.length)];
    }
  });
}
