import type { Page, PageRequest, Skip, StoredObject } from "../base/ports/store.ts";
import { isSkipped } from "../base/ports/store.ts";
import { mapParallel } from "../base/streams/parallel.ts";

/* Lists a store that has no real folders, asking for as few names as a glob allows, and side by side. */

export interface Walk {
  page(request: PageRequest): Promise<Page>;
  skip: Skip;
  /** For each level of the glob, what every name that fits it starts with. */
  starts: string[];
  /** Takes each object, in no order. */
  found(object: StoredObject): void;
}

const AT_ONCE = 32;
/** Up to this many folders are listed one by one. More may hold a file each, and are cheaper listed together. */
const FEW_FOLDERS = 64;
/** What the names start with that say how their neighbours are to be read. */
const MARK_STARTS = ["_", ".hoodie"];

type Step = () => Promise<Step[]>;

export async function walk(root: string, { page, skip, starts, found }: Walk): Promise<void> {
  const take = ({ objects }: Pick<Page, "objects">): void => {
    for (const object of objects) if (!isSkipped(object.key, root, skip)) found(object);
  };
  const all = async (request: PageRequest, each: (page: Page) => unknown): Promise<void> => {
    for (let token: string | undefined, first = true; first || token; first = false) {
      const got = await page({ ...request, token });
      token = each(got) === false ? undefined : got.next;
    }
  };

  const level =
    (folder: string, depth: number): Step =>
    async () => {
      const start = starts[depth] ?? "";
      // Most folders fit in one page, with all that is below them.
      const whole = depth >= starts.length ? await page({ prefix: folder }) : undefined;
      if (whole && !whole.next) {
        take(whole);
        return [];
      }
      const folders: string[] = [];
      const listing = all({ prefix: folder + start, delimited: true }, (got) => {
        take(got);
        folders.push(...got.folders);
      });
      const marks = MARK_STARTS.filter((mark) => !mark.startsWith(start)).map((mark) =>
        all({ prefix: folder + mark, delimited: true }, ({ objects, folders: inner, next }) => {
          for (const key of [...objects.map(({ key }) => key), ...inner]) skip(nameIn(folder, key), depth, folder);
          return next !== undefined;
        }),
      );
      await Promise.all([listing, ...marks]);
      const wanted = folders.filter((each) => !skip(nameIn(folder, each), depth, folder));
      const narrows = starts.slice(depth + 1).some((each) => each !== "" && !each.endsWith("="));
      if (narrows || wanted.length <= FEW_FOLDERS) return wanted.map((each) => level(each, depth + 1));
      return runsOf(folders, new Set(wanted)).map((run) => span(folder + start, run));
    };

  /** Everything in some folders that follow each other. */
  const span =
    (prefix: string, run: string[]): Step =>
    async () => {
      const inside = new Set(run);
      const folderOf = (key: string): string => key.slice(0, key.indexOf("/", prefix.length) + 1);
      const last = Buffer.from(run[run.length - 1]);
      await all({ prefix, after: run[0] }, ({ objects }) => {
        take({ objects: objects.filter(({ key }) => inside.has(folderOf(key))) });
        const reached = objects.at(-1)?.key;
        return reached === undefined || inside.has(folderOf(reached)) || Buffer.from(reached).compare(last) < 0;
      });
      return [];
    };

  for (let steps = [level(root, 0)]; steps.length > 0; )
    steps = (await mapParallel(steps, AT_ONCE, (step) => step())).flat();
}

function nameIn(folder: string, key: string): string {
  return key.slice(folder.length).replace(/\/$/, "");
}

/** The wanted folders, in runs of neighbours that are short enough to share the work out. */
function runsOf(folders: string[], wanted: Set<string>): string[][] {
  const longest = Math.max(Math.ceil(wanted.size / AT_ONCE), FEW_FOLDERS / 4);
  const runs: string[][] = [[]];
  for (const folder of folders) {
    if (!wanted.has(folder) || runs[runs.length - 1].length >= longest) runs.push([]);
    if (wanted.has(folder)) runs[runs.length - 1].push(folder);
  }
  return runs.filter(({ length }) => length > 0);
}
