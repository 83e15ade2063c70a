import { execFileSync } from "node:child_process";
import { closeSync, existsSync, mkdirSync, openSync, renameSync, writeSync } from "node:fs";
import { join } from "node:path";
import { seededRandom } from "../core/base/stats/random.ts";
import { CACHE, PYARROW, pythonPackage } from "../scripts/python.ts";

type Random = () => number;

/** Writes the lines that a seeded generator makes, unless that file exists already, and answers its path. */
function generated(name: string, lines: (random: Random) => Iterable<string>): string {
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

/** Words from a vocabulary of 500,000. As in real text, the nth commonest has a share of about 1/n. */
export function wordsFile(megabytes = 230): string {
  return generated(`words-${megabytes}.txt`, function* (random) {
    const distinct = new Set<string>();
    while (distinct.size < 500_000)
      distinct.add(letters(random, 2 + Math.floor(Math.log10(distinct.size + 1) + random() * 2)));
    const words = [...distinct];
    let bytes = 0;
    for (let next = 0; bytes < megabytes * 1e6; ) {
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

/** Messages of a mailing list, as JSON lines. Three in four answer an earlier one, and a few senders write most. */
export function messagesFile(count: number): string {
  return generated(`messages-${count}.json`, function* (random) {
    const words = Array.from({ length: 5000 }, () => letters(random, 3 + Math.floor(random() * 6)));
    const phrase = (length: number): string =>
      Array.from({ length }, () => words[Math.floor(random() * words.length)]).join(" ");
    for (let n = 0; n < count; n++) {
      yield JSON.stringify({
        id: `msg-${n}`,
        date: new Date(1.4e12 + n * 20_000).toISOString(),
        sender: `user${Math.floor(20_000 ** random())}@example.org`,
        prev_thread: n > 0 && random() < 0.75 ? `msg-${Math.max(n - 1 - Math.floor(random() * 1000), 0)}` : "",
        subject: phrase(4),
        text: phrase(12),
      });
    }
  });
}

/** Orders as CSV, about 65 bytes each. One note in ten is in quotes, with a comma in it. */
export function ordersCsv(count: number): string {
  return generated(`orders-${count}.csv`, function* (random) {
    const pick = (below: number): number => Math.floor(random() * below);
    const notes = Array.from({ length: 50_000 }, (_, i) => {
      const [a, b] = [letters(random, 8), letters(random, 10)];
      return i % 10 === 0 ? `"${a}, ${b}"` : `${a} ${b}`;
    });
    yield "id,day,region,quantity,price,paid,note";
    for (let id = 0; id < count; id++) {
      const day = new Date(1.7e12 + pick(365) * 86_400_000).toISOString().slice(0, 10);
      const price = (pick(100_000) / 100).toFixed(2);
      yield [id, day, `region-${pick(50)}`, 1 + pick(20), price, random() < 0.9, notes[pick(notes.length)]].join();
    }
  });
}

/** The same orders as one Parquet file, written by neither side of a comparison: by pyarrow, with its defaults. */
export function ordersParquet(count: number): string {
  const path = join(CACHE, "inputs", `orders-${count}.parquet`);
  if (existsSync(path)) return path;
  const convert = `import sys, pyarrow.csv as csv, pyarrow.parquet as pq
options = csv.ConvertOptions(column_types={"day": "string"})
pq.write_table(csv.read_csv(sys.argv[1], convert_options=options), sys.argv[2])`;
  execFileSync(join(pythonPackage(PYARROW), "bin", "python"), ["-c", convert, ordersCsv(count), `${path}.part`]);
  renameSync(`${path}.part`, path);
  return path;
}

/** Spreads the vertices over 40 bits, with no two alike: the multiplier is odd. */
export const scattered = (vertex: number): number => ((vertex + 1) * 1_000_000_007) % 2 ** 40;

/** R-MAT with Graph500's chances (0.57, 0.19, 0.19, 0.05), over 2^levels vertices. */
export function rmatFile(edges: number, levels: number): string {
  return generated(`rmat-${edges}.txt`, function* (random) {
    for (let edge = 0; edge < edges; edge++) {
      let [src, dst] = [0, 0];
      for (let level = 0; level < levels; level++) {
        const chance = random();
        src = src * 2 + (chance >= 0.76 ? 1 : 0);
        dst = dst * 2 + (chance >= 0.95 || (chance >= 0.57 && chance < 0.76) ? 1 : 0);
      }
      yield `${scattered(src)} ${scattered(dst)}`;
    }
  });
}
