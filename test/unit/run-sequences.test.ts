import { expect, test } from "vitest";
import { keys } from "../../core/engine/job/store-keys.ts";
import { bundleJob } from "../../local/bundler.ts";
import { Dice } from "../simulation/dice.ts";
import { World } from "../simulation/world.ts";

const bundle = await bundleJob("test/simulation/ingest-job.ts");
const files = { "in/m.txt": "a1\nb1", "in/n.txt": "a2" };

function rowsIn({ s3 }: World, prefix: string) {
  const data = s3.keys(prefix).filter((key) => !key.includes("/_"));
  const lines = data.flatMap((key) => String(s3.objects.get(key)).split("\n").filter(Boolean));
  return lines.map((line) => (prefix === "in/" ? line : JSON.parse(line).text)).sort();
}

/** Runs until no file is left, after which the table and the count must be those of the input. */
async function expectCaughtUp(world: World, context: string) {
  await world.play(() => world.submit("next"));
  // It may have had to take the batch of a failed run.
  const last = world.outcomeOf("next").result?.remaining > 0 ? "last" : "next";
  if (last === "last") await world.play(() => world.submit(last));
  const input = rowsIn(world, "in/");
  const litter = [...world.s3.keys("table/_lambent_unpublished"), ...world.s3.keys("active/")];
  expect
    .soft({ ...world.outcomeOf(last), table: rowsIn(world, "table/"), litter, violations: world.violations }, context)
    .toEqual({
      state: "succeeded",
      result: { rows: input.length, remaining: 0 },
      table: input,
      litter: [],
      violations: [],
    });
}

test.each([
  ["and is revived", false],
  ["and is given up", true],
])("a run dies at any step %s, and each row lands once", { timeout: 600_000 }, async (_, givesUp) => {
  let steps = 0;
  for (let killAt = 1; killAt <= steps + 1; killAt++) {
    const world = new World({ bundle, files, killAt, givesUp });
    await world.play(() => world.submit("job"));
    steps = world.coordinators[0].steps;
    world.put({ "in/a-late.txt": "c1" });
    await expectCaughtUp(world, `killed at step ${killAt}`);
  }
  expect(steps).toBeGreaterThan(50);
});

test("a run dies at any step of taking back what a failed one appended", { timeout: 600_000 }, async () => {
  for (let killAt = 1; killAt < 60; killAt++) {
    const world = new World({ bundle, files, givesUp: true });
    await world.play(() => world.submit("failing", { fails: true }));
    expect(rowsIn(world, "table/")).toEqual(["a1", "a2", "b1"]);
    await world.play(() => {
      world.submit("job");
      const machine = world.coordinators.at(-1);
      machine.onStep = () => machine.steps === killAt && machine.die();
    });
    await expectCaughtUp(world, `killed at step ${killAt}`);
  }
});

const SEEDS = process.env.SEED
  ? [Number(process.env.SEED)]
  : Array.from({ length: Number(process.env.SEEDS ?? 25) }, (_, i) => i + 1);

test("runs that overlap, fail and are cancelled while files arrive leave the table equal to the input", {
  timeout: 600_000,
}, async () => {
  const states = new Set<string>();
  for (const seed of SEEDS) {
    const [world, dice] = [new World({ bundle, files, seed }), new Dice(seed + 1000)];
    const ids = ["r0", "r1", "r2", "r3"];
    await world.play(() => {
      for (const [i, id] of ids.entries()) {
        const at = dice.between(0, 1) < 0.4 ? 0 : dice.between(0, 20_000);
        const params = { fails: dice.between(0, 1) < 0.3, maxFiles: dice.between(0, 1) < 0.3 ? 1 : 100 };
        world.clock.after(at, () => world.submit(id, params));
        world.clock.after(dice.between(0, 20_000), () => world.put({ [`in/${9 - i}.txt`]: `a-${i}\nz-${i}` }));
        if (dice.between(0, 1) < 0.25)
          world.clock.after(at + dice.between(0, 8000), () => world.put({ [keys.cancel(id)]: "" }));
      }
    });
    for (const id of ids) states.add(world.outcomeOf(id).state);
    await expectCaughtUp(world, `SEED=${seed}`);
  }
  if (!process.env.SEED) expect([...states].sort()).toEqual(["cancelled", "failed", "succeeded"]);
});
