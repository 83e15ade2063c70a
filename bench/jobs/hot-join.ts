import { defineJob } from "lambent";

/** Nine in ten of twenty million rows share a key. A fixed count rules out broadcasting and splitting. */
export default defineJob({
  run(sc) {
    const events = sc.range(0, 20_000_000).map((n) => [n % 10 === 0 ? n / 10 : -1, { id: n, note: `event ${n}` }]);
    const owners = sc.range(-1, 2_000_000).flatMap((key) => [1, 2].map((copy): [number, number] => [key, copy]));
    return events
      .join(owners, 2)
      .map(([, [event, copy]]) => [1, event.id * copy])
      .reduce((a, b) => [a[0] + b[0], a[1] + b[1]]);
  },
});
