/** Some bytes of a stored object. */
export interface Range {
  key: string;
  start: number;
  end: number;
  /** The bytes themselves, if their object was too small to be worth storing. */
  bytes?: Uint8Array;
}

interface Piece<R extends Range> {
  range: R;
  bytes: Uint8Array;
  /** Whether it ends its range. */
  last: boolean;
}

/** S3 gains nothing from more reads at once. */
const MAX_READS = 16;
const FIRST_PIECE = 256 * 1024;

interface ReadPlan<R> {
  /** The longest single read. */
  readSize: number;
  /** How many bytes may be fetched ahead of the consumer. */
  window: number;
  /** Whether the consumer may well stop early, so that reading should start small. */
  cautious?: boolean;
  /** Gives exactly those bytes, or throws. */
  read(range: R, start: number, end: number): Promise<Uint8Array>;
}

/** Reads ranges in order, several pieces ahead. Where the pieces are cut never depends on timing. */
export async function* readAhead<R extends Range>(ranges: readonly R[], plan: ReadPlan<R>): AsyncIterable<Piece<R>> {
  const longest = Math.max(Math.min(plan.readSize, Math.floor(plan.window / 2)), 4096);
  let size = plan.cautious ? Math.min(FIRST_PIECE, longest) : longest;
  const pending: Promise<Piece<R>>[] = [];
  let ahead = 0;
  for (const range of ranges) {
    for (let start = range.start; start < range.end; ) {
      const end = Math.min(start + size, range.end);
      const piece = plan.read(range, start, end).then((bytes) => ({ range, bytes, last: end === range.end }));
      // Its failure is thrown when its turn comes, if that ever does.
      piece.catch(() => {});
      pending.push(piece);
      ahead += end - start;
      start = end;
      const window = size < longest ? 0 : Math.min(plan.window, 4 * longest);
      while (pending.length >= MAX_READS || (pending.length > 0 && ahead >= window)) {
        const next = await (pending.shift() as Promise<Piece<R>>);
        ahead -= next.bytes.length;
        yield next;
      }
      size = Math.min(size * 4, longest);
    }
  }
  while (pending.length > 0) yield await (pending.shift() as Promise<Piece<R>>);
}
