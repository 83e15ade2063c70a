export interface Span {
  start: number;
  end: number;
}

/** Gives each span, in order of their starts, the first lane that is free. Later spans never move earlier ones. */
export function inLanes<T extends Span>(spans: T[]): (T & { lane: number })[] {
  const freeAt: number[] = [];
  return spans
    .toSorted((a, b) => a.start - b.start)
    .map((span) => {
      let lane = 0;
      while (freeAt[lane] > span.start) lane++;
      freeAt[lane] = span.end;
      return { ...span, lane };
    });
}
