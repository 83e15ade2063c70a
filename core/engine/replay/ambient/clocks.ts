import type { Patch } from "../turn.ts";
import { during } from "./during.ts";

export function clocks(): Patch[] {
  const RealDate = Date;
  const now = during(RealDate, "now", ({ sideEffects }, real) => sideEffects.clock("date", real as () => number));
  const time = now.value as () => number;
  const DriverDate = new Proxy(RealDate, {
    apply: () => new RealDate(time()).toString(),
    construct: (_, args, target) => Reflect.construct(RealDate, args.length > 0 ? args : [time()], target),
  });
  // Readings are rounded, so that a loop which polls the clock records few distinct values.
  const elapsed = (real: () => unknown) => (): number => Math.floor((real() as number) * 10) / 10;
  return [
    now,
    { target: globalThis, name: "Date", value: DriverDate },
    { target: RealDate.prototype, name: "constructor", value: DriverDate },
    during(performance, "now", ({ sideEffects }, real) => sideEffects.clock("performance", elapsed(real))),
  ];
}
