import { defineJob, z } from "lambent";

const Message = z.object({
  id: z.string(),
  date: z.string(),
  sender: z.string(),
  subject: z.string(),
  /** The message that this one answers. Empty, or absent, for the first of a thread. */
  prev_thread: z.string().nullish(),
});

/** A word: its node in the message's graph (0 if it has none), its text, root, part of speech, keep flag, position. */
const Word = z.tuple([z.int(), z.string(), z.string(), z.string(), z.int(), z.int()]);
/** A paragraph of a message, with the pairs of nodes that stand near each other in it. */
const Paragraph = z.object({ id: z.string(), graf: z.array(Word), tile: z.array(z.tuple([z.int(), z.int()])) });

/**
 * Prepares a mailing list for graph analysis. It reads `input`/data and `input`/parsed, which mailing-list-corpus.ts
 * can make up, and writes four Parquet tables to `output`: who answers whom, and which words go together.
 */
export default defineJob({
  params: z.object({ input: z.string(), output: z.string(), top: z.coerce.number().int().positive().default(10) }),

  async run(sc, { input, output, top }) {
    const messages = sc.jsonFile(`${input}/data`, { schema: Message }).cache();
    messages.registerTempTable("msg");

    // Sorted first, so that a sender's id does not depend on how the input was cut.
    const who = messages
      .map(({ sender }) => sender)
      .distinct()
      .sortBy((sender) => sender)
      .zipWithIndex()
      .cache();
    const idOf = await who.collectAsMap();

    const topSenders = messages
      .map(({ sender }) => [sender, 1])
      .reduceByKey((a, b) => a + b)
      .sortBy(([sender, count]) => [-count, sender]);

    const senders = messages.map(({ id, sender }) => [id, sender]);
    const replies = messages.flatMap(({ prev_thread, sender }) =>
      prev_thread ? [[prev_thread, sender] as const] : [],
    );
    const conversations = replies
      .join(senders)
      .values()
      .filter(([replier, sender]) => replier !== sender)
      .map((pair) => [pair, 1])
      .reduceByKey((a, b) => a + b)
      .map(([[replier, sender], count]) => ({ replier, sender, count }))
      .sortBy(({ replier, sender, count }) => [-count, replier, sender])
      .cache();

    const busiestMonths = sc.sql<{ month: string; messages: number; senders: number }>(
      `SELECT left(date, 7) AS month, count(*) AS messages, count(DISTINCT sender) AS senders
       FROM msg GROUP BY month ORDER BY messages DESC, month LIMIT $top`,
      { top },
    );

    const paragraphs = sc.jsonFile(`${input}/parsed`, { schema: Paragraph });
    const tables = {
      reply_edge: conversations.map(({ replier, sender, count }) => ({
        replier: idOf.get(replier),
        sender: idOf.get(sender),
        count,
      })),
      reply_node: who.map(([sender, id]) => ({ id, sender })),
      graf_edge: paragraphs.flatMap(({ id, tile }) =>
        tile
          .filter(([a, b]) => a > 0 && b > 0)
          .flatMap(([a, b]) => [
            { id, node0: a, node1: b },
            { id, node0: b, node1: a },
          ]),
      ),
      graf_node: paragraphs.flatMap(({ id, graf }) =>
        graf.map(([node_id, raw, root, pos, keep, num]) => ({ id, node_id, raw, root, pos, keep, num })),
      ),
    };
    const rows: Record<string, number> = {};
    for (const [name, table] of Object.entries(tables)) {
      await table.saveAsParquetFile(`${output}/${name}.parquet`, { mode: "overwrite" });
      rows[name] = await sc.parquetFile(`${output}/${name}.parquet`, { columns: [] }).count();
    }

    return {
      messages: await messages.count(),
      senders: idOf.size,
      topSenders: await topSenders.take(top),
      topConversations: await conversations.take(top),
      busiestMonths: await busiestMonths.collect(),
      rows,
    };
  },
});
