import type { Reporter, TestModule } from "vitest/node";

const isStrict = Boolean(process.env.CI) && !process.env.ONLY_NODE;

/** Ends the output with one plain line of counts. In CI a skipped test is a failed one. */
export default class TallyReporter implements Reporter {
  onTestRunEnd(modules: readonly TestModule[], errors: readonly unknown[]) {
    const tests = modules.flatMap((module) => [...module.children.allTests()]);
    const having = (state: string) => tests.filter((test) => test.result().state === state);
    const skipped = having("skipped");
    for (const test of skipped) {
      const { note } = test.result() as { note?: string };
      if (isStrict || (note && !process.env.ONLY_NODE))
        console.log(`skipped: ${test.fullName}${note ? ` (${note})` : ""}`);
    }
    const broken = modules.filter((module) => module.errors().length > 0).length + errors.length;
    const failed = having("failed").length + broken + (isStrict ? skipped.length : 0);
    if (failed > 0) process.exitCode = 1;
    const rest = skipped.length > 0 && !isStrict ? `, ${skipped.length} skipped` : "";
    console.log(`${having("passed").length} passed, ${failed} failed${rest}`);
  }
}
