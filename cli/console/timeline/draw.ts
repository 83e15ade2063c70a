import type { Span } from "../../output/lanes.ts";
import { type Mark, TRAITS } from "./marks.ts";

export interface Scene {
  marks: Mark[];
  /** Those that are picked out. The others are drawn faintly. */
  matching: Mark[];
  view: Span;
  /** Where attempts that are running have got to. */
  total: number;
  width: number;
  lanes: number;
  laneHeight: number;
  /** By a stage's id, the name of its colour. */
  stageColours: Map<number, string>;
}

export function rectOf(mark: Mark, { view, total, width, laneHeight }: Scene) {
  const scale = width / (view.end - view.start);
  const left = Math.max((mark.start - view.start) * scale, -10);
  const right = Math.min((Math.min(mark.end, total) - view.start) * scale, width + 10);
  const gap = laneHeight >= 12 ? 4 : laneHeight >= 4 ? 1 : 0;
  const length = Math.max(right - left - (right - left > 4 ? 1 : 0), 1);
  return { left, top: mark.lane * laneHeight + gap / 2, width: length, height: laneHeight - gap };
}

function traitOf(mark: Mark): string | undefined {
  return TRAITS.failed(mark)
    ? "failed"
    : TRAITS.straggler(mark)
      ? "straggler"
      : TRAITS.retry(mark)
        ? "retry"
        : undefined;
}

/** Plain marks that fall on a pixel already painted are skipped, so the work follows the canvas and not the job. */
export function draw(canvas: HTMLCanvasElement, scene: Scene): void {
  const { marks, matching, view, width, lanes, laneHeight, stageColours } = scene;
  canvas.width = width * devicePixelRatio;
  canvas.height = lanes * laneHeight * devicePixelRatio;
  const context = canvas.getContext("2d") as CanvasRenderingContext2D;
  context.scale(devicePixelRatio, devicePixelRatio);
  const colour = coloursOf(canvas);
  // In thin lanes the notable marks would be lost among the plain ones.
  const plainAlpha = laneHeight < 8 ? 0.45 : 1;
  const fill = (name: string, left: number, top: number, length: number, height: number): void => {
    context.fillStyle = colour(name);
    if (length < 6 || height < 8) {
      context.fillRect(Math.floor(left), top, Math.ceil(length), height);
      return;
    }
    context.beginPath();
    context.roundRect(left, top, length, height, 3);
    context.fill();
  };
  const paint = (mark: Mark, alpha: number, paintedTo?: Float64Array): void => {
    const { left, top, width: length, height } = rectOf(mark, scene);
    if (paintedTo && Math.floor(left) + Math.ceil(length) <= paintedTo[mark.lane]) return;
    if (paintedTo) paintedTo[mark.lane] = Math.floor(left) + Math.ceil(length);
    const { outcome, stage } = mark.attempt;
    const trait = traitOf(mark);
    context.globalAlpha = alpha * (trait ? 1 : plainAlpha) * (outcome === undefined || outcome === "stopped" ? 0.5 : 1);
    const name = trait ?? (outcome === "stopped" ? "stopped" : (stageColours.get(stage) ?? "stopped"));
    fill(name, left, top, trait ? Math.max(length, 3) : length, trait ? Math.max(height, 3) : height);
    if (!TRAITS.cold(mark) || mark.start + mark.coldMs < view.start) return;
    context.globalAlpha = alpha;
    fill("cold", left, top, Math.max(rectOf({ ...mark, end: mark.start + mark.coldMs }, scene).width, 3), height);
  };
  const layer = (all: Mark[], alpha: number): void => {
    const paintedTo = new Float64Array(lanes).fill(-Infinity);
    const notable: Mark[] = [];
    for (const mark of all) {
      if (mark.end < view.start || mark.start > view.end) continue;
      if (traitOf(mark) || TRAITS.cold(mark)) notable.push(mark);
      else paint(mark, alpha, paintedTo);
    }
    for (const mark of notable) paint(mark, alpha);
  };
  if (matching.length < marks.length) layer(marks, 0.15);
  layer(matching, 1);
}

/** A canvas knows no CSS variables, so each is resolved through the element's own style. */
function coloursOf(element: HTMLElement): (name: string) => string {
  const known: Record<string, string> = {};
  return (name) => {
    if (!known[name]) {
      element.style.color = `var(--${name})`;
      known[name] = getComputedStyle(element).color;
    }
    return known[name];
  };
}
