import { type KeyboardEvent, type PointerEvent, type ReactNode, useEffect, useLayoutEffect, useRef } from "react";
import type { Span } from "../../output/lanes.ts";
import { useWidth } from "../parts/use-width.ts";
import { useTheme } from "../theme.ts";
import { draw, rectOf, type Scene } from "./draw.ts";
import { across, type Mark, nearest } from "./marks.ts";
import { ticksOf, within, zoomed } from "./view.ts";

interface Props extends Omit<Scene, "width" | "laneHeight"> {
  chosen?: Mark;
  hovered?: Mark;
  onChoose(mark?: Mark): void;
  onHover(mark?: Mark): void;
  onView(view?: Span): void;
  /** Magnifies about the chosen attempt. */
  onZoom(factor: number): void;
}

const LANE = { tallest: 28, shortest: 2, all: 320 };
const PAGE = 100;

/** The attempts on one canvas, a lane for each that ran at once. Pointing at one redraws nothing. */
export function Chart(props: Props): ReactNode {
  const { marks, matching, view, total, lanes, stageColours, chosen, hovered, onChoose, onHover, onView, onZoom } =
    props;
  const plot = useRef<HTMLDivElement>(null);
  const canvas = useRef<HTMLCanvasElement>(null);
  const cursor = useRef<HTMLSpanElement>(null);
  const drag = useRef<{ x: number; start: number; moved: boolean }>(undefined);
  const width = useWidth(plot);
  const theme = useTheme();
  const laneHeight = Math.max(Math.min(Math.floor(LANE.all / lanes), LANE.tallest), LANE.shortest);
  const scene = { marks, matching, view, total, width, lanes, laneHeight, stageColours };
  const length = view.end - view.start;
  const pointed = ({ clientX, clientY }: { clientX: number; clientY: number }) => {
    const { left, top } = (canvas.current as HTMLElement).getBoundingClientRect();
    return { time: view.start + ((clientX - left) / width) * length, lane: Math.floor((clientY - top) / laneHeight) };
  };
  const markAt = (event: PointerEvent): Mark | undefined => {
    const { time, lane } = pointed(event);
    return nearest(matching, lane, time, (4 * length) / width);
  };

  // biome-ignore lint/correctness/useExhaustiveDependencies: these are what the scene is made of, and its colours
  useLayoutEffect(
    () => draw(canvas.current as HTMLCanvasElement, scene),
    [marks, matching, view.start, view.end, total, width, stageColours, theme],
  );
  // React's own wheel listener is passive, and could not keep the page from zooming.
  useEffect(() => {
    const element = plot.current as HTMLElement;
    const onWheel = (event: WheelEvent): void => {
      const { ctrlKey, metaKey, deltaX, deltaY } = event;
      if (ctrlKey || metaKey)
        onView(zoomed(total, view, Math.exp(-Math.max(Math.min(deltaY, 50), -50) / 100), pointed(event).time));
      else if (Math.abs(deltaX) > Math.abs(deltaY))
        onView(within(total, view.start + (deltaX / width) * length, length));
      else return;
      event.preventDefault();
    };
    element.addEventListener("wheel", onWheel, { passive: false });
    return () => element.removeEventListener("wheel", onWheel);
  });

  const onKeyDown = (event: KeyboardEvent): void => {
    const at = chosen ? matching.indexOf(chosen) : -1;
    const go = (mark: Mark | undefined): void => {
      if (!mark) return;
      onChoose(mark);
      if (mark.end < view.start || mark.start > view.end) onView(within(total, mark.start - length / 2, length));
      requestAnimationFrame(() => cursor.current?.scrollIntoView({ block: "nearest" }));
    };
    const step = (by: number) => () => go(matching[Math.min(Math.max(at + by, 0), matching.length - 1)]);
    const cross = (direction: 1 | -1) => () => go(chosen ? across(matching, chosen, direction) : matching[0]);
    const actions: Record<string, () => void> = {
      ...{ ArrowRight: step(1), ArrowLeft: step(-1), PageDown: step(PAGE), PageUp: step(-PAGE) },
      ...{ Home: step(-Infinity), End: step(Infinity), ArrowDown: cross(1), ArrowUp: cross(-1) },
      ...{
        "+": () => onZoom(2),
        "=": () => onZoom(2),
        "-": () => onZoom(0.5),
        0: () => onView(),
        Escape: () => onChoose(),
      },
    };
    if (event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    onHover();
    actions[event.key]();
  };

  const ticks = ticksOf(view, width).map(({ time, label }) => ({
    label,
    left: ((time - view.start) / length) * width,
  }));
  return (
    <div
      className="chart"
      role="application"
      aria-label="Task attempts. Arrow keys move between them, plus and minus zoom, and zero shows all."
      // biome-ignore lint/a11y/noNoninteractiveTabindex: it is one widget, worked by keys
      tabIndex={0}
      onKeyDown={onKeyDown}
    >
      <div className="axis" aria-hidden="true">
        {ticks.map(({ label, left }) => (
          <span key={label} style={{ left }}>
            {left < width - 60 && label}
          </span>
        ))}
      </div>
      <div className="plot" ref={plot} tabIndex={-1}>
        <canvas
          ref={canvas}
          style={{
            width,
            height: lanes * laneHeight,
            cursor: hovered ? "pointer" : length < total ? "grab" : undefined,
          }}
          onPointerDown={({ clientX, currentTarget, pointerId }) => {
            currentTarget.setPointerCapture(pointerId);
            drag.current = { x: clientX, start: view.start, moved: false };
          }}
          onPointerMove={(event) => {
            const from = drag.current;
            if (!from) return onHover(markAt(event));
            from.moved ||= Math.abs(event.clientX - from.x) > 3;
            if (from.moved) onView(within(total, from.start - ((event.clientX - from.x) / width) * length, length));
          }}
          onPointerUp={(event) => drag.current?.moved || onChoose(markAt(event))}
          onLostPointerCapture={() => {
            drag.current = undefined;
          }}
          onPointerLeave={() => onHover()}
        />
        {hovered && <span className="cursor faint" style={rectOf(hovered, scene)} />}
        {chosen && <span className="cursor" ref={cursor} style={rectOf(chosen, scene)} />}
      </div>
    </div>
  );
}
