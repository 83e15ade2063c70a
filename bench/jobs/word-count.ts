import { defineJob, z } from "lambent";

/** The low bits of Java's `String.hashCode`, so that both sides can sum up every word's count. */
function hash(word: string): number {
  let code = 0;
  for (let i = 0; i < word.length; i++) code = (Math.imul(code, 31) + word.charCodeAt(i)) | 0;
  return code & 0xffff;
}

export default defineJob({
  params: z.object({ input: z.string() }),
  run: (sc, { input }) =>
    sc
      .textFile(input)
      .flatMap((line) => line.split(" "))
      .map((word) => [word, 1])
      .reduceByKey((a, b) => a + b)
      .map(([word, n]) => [1, n, n * hash(word)])
      .reduce((a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2]]),
});
