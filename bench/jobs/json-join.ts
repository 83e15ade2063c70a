import { defineJob, z } from "lambent";

type Message = { id: string; sender: string; prev_thread: string };

/** Who answers whom: the number of such pairs, of replies, and the sum of the squares of the pairs' counts. */
export default defineJob({
  params: z.object({ input: z.string() }),
  run(sc, { input }) {
    const messages = sc
      .jsonFile<Message>(input)
      .map(({ id, sender, prev_thread }) => [id, sender, prev_thread])
      .cache();
    const senders = messages.map(([id, sender]) => [id, sender]);
    const replies = messages
      .filter(([, , previous]) => previous !== "")
      .map(([, sender, previous]) => [previous, sender]);
    return replies
      .join(senders)
      .map(([, pair]) => [pair, 1])
      .reduceByKey((a, b) => a + b)
      .map(([, n]) => [1, n, n * n])
      .reduce((a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2]]);
  },
});
