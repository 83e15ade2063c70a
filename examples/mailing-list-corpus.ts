import { defineJob, z } from "lambent";

const NOUNS = "shuffle partition cache executor schema join memory driver stream graph cluster query file task".split(
  " ",
);
const VERBS = "spill merge read sort cache retry split scan broadcast write".split(" ");
const ADJECTIVES = "slow large skewed lazy empty nested remote iterative".split(" ");
const LINKS = "after before without during".split(" ");
const THREAD_MESSAGES = 6;
const START = Date.UTC(2014, 0, 1);
const YEAR = 365 * 86_400_000;

type Word = [raw: string, root: string, pos: string];

/** Numbers in [0, 1) that depend on the seeds alone, so that any task can make any message. */
function randomFor(...seeds: number[]): () => number {
  let state = 0;
  const next = (add = 0x9e3779b9): number => {
    state = Math.imul(state + add, 0x85ebca6b);
    state = Math.imul(state ^ (state >>> 15), 0xc2b2ae35);
    state ^= state >>> 13;
    return (state >>> 0) / 2 ** 32;
  };
  for (const seed of seeds) next(seed + 1);
  return () => next();
}

function sentence(random: () => number): Word[] {
  const pick = (words: string[]): string => words[Math.floor(words.length * random() ** 2)];
  const word = (root: string, pos: string): Word => [root, root, pos];
  return [
    ["The", "the", "DT"],
    word(pick(ADJECTIVES), "JJ"),
    word(pick(NOUNS), "NN"),
    word("will", "MD"),
    word(pick(VERBS), "VB"),
    word(pick(NOUNS), "NN"),
    word(pick(LINKS), "IN"),
    word("a", "DT"),
    word(pick(NOUNS), "NN"),
  ];
}

/** As TextRank wants it: nouns, verbs and adjectives are nodes, and a tile joins two that are at most two words apart. */
function parse(id: string, paragraphs: Word[][]) {
  const nodes = new Map<string, number>();
  let position = 0;
  return paragraphs.map((words) => {
    const graf = words.map(([raw, root, pos]) => {
      const keep = /^(NN|VB|JJ)/.test(pos);
      if (keep && !nodes.has(root)) nodes.set(root, nodes.size + 1);
      return [keep ? (nodes.get(root) as number) : 0, raw, root, pos, Number(keep), position++] as const;
    });
    const pairs = graf.flatMap(([node], at) => graf.slice(at + 1, at + 3).map(([near]) => [node, near]));
    return { id, graf, size: graf.length, tile: pairs.filter(([a, b]) => a > 0 && b > 0 && a !== b) };
  });
}

/** Makes up a mailing list for mailing-list-etl.ts: its messages in `output`/data, and their text in `output`/parsed. */
export default defineJob({
  params: z.object({
    output: z.string(),
    messages: z.coerce.number().int().positive().default(13_119),
    senders: z.coerce.number().int().positive().default(1882),
    seed: z.coerce.number().int().default(1),
  }),

  async run(sc, { output, messages, senders, seed }) {
    const idOf = (n: number): string => `msg-${n}`;
    const stride = Math.max(Math.floor(messages / senders), 1);
    const mail = sc.range(0, messages).map((n) => {
      const random = randomFor(seed, n);
      // Everyone writes at least once, and a few write most of the rest.
      const turn = n % stride === 0 && n / stride < senders;
      const sender = turn ? n / stride : Math.floor((senders + 1) ** (random() ** 1.5)) - 1;
      const inThread = n % THREAD_MESSAGES;
      const topic = sentence(randomFor(seed, n - inThread, 0)).slice(1, 3);
      const paragraphs = Array.from({ length: 1 + Math.floor(random() * 3) }, () => sentence(random));
      const message = {
        id: idOf(n),
        date: new Date(START + Math.floor(YEAR * Math.sqrt(n / messages))).toISOString(),
        sender: `user${String(sender).padStart(4, "0")}@example.org`,
        subject: (inThread > 0 ? "Re: " : "") + topic.map(([raw]) => raw).join(" "),
        text: paragraphs.map((words) => `${words.map(([raw]) => raw).join(" ")}.`).join("\n\n"),
        prev_thread: inThread > 0 ? idOf(n - 1 - Math.floor(random() ** 2 * inThread)) : "",
        next_thread: inThread < THREAD_MESSAGES - 1 && n + 1 < messages ? idOf(n + 1) : "",
        next_url: n + 1 < messages ? `https://lists.example.org/dev/${idOf(n + 1)}` : "",
      };
      return { message, paragraphs };
    });
    await mail.map(({ message }) => message).saveAsJsonFile(`${output}/data`, { mode: "overwrite" });
    await mail
      .flatMap(({ message, paragraphs }) => parse(message.id, paragraphs))
      .saveAsJsonFile(`${output}/parsed`, { mode: "overwrite" });
    return { messages, senders: Math.min(senders, messages) };
  },
});
