import { type ReactNode, useMemo, useState } from "react";
import type { JobDetail } from "../../../core/service/api/schemas.ts";
import type { Span } from "../../output/lanes.ts";
import type { useAttempts } from "../api/feeds.ts";
import { count, plural } from "../format.ts";
import { colourOf } from "../job/stage-parts.tsx";
import { IconButton } from "../parts/controls.tsx";
import { QueryNotice } from "../parts/notices.tsx";
import { Panel } from "../parts/panel.tsx";
import { AttemptFacts } from "./attempt-facts.tsx";
import { Chart } from "./chart.tsx";
import { type Mark, marksOf, TRAITS, type Trait } from "./marks.ts";
import { zoomed } from "./view.ts";

interface Props {
  job: JobDetail;
  attempts: ReturnType<typeof useAttempts>;
  now: number;
  /** The stage to pick out. */
  stage?: number;
}

const LEGEND: [Trait, string][] = [
  ["cold", "Cold starts"],
  ["failed", "Failed"],
  ["retry", "Retries"],
  ["straggler", "Stragglers"],
];

export function TimelinePanel({ job, attempts, now, stage }: Props): ReactNode {
  const feed = attempts.data;
  const origin = Date.parse(job.startedAt ?? job.createdAt);
  const updated = Date.parse(job.updatedAt ?? job.createdAt);
  const marks = useMemo(
    () => (feed ? marksOf([...feed.items, ...feed.last.running], origin, updated) : []),
    [feed, origin, updated],
  );
  const lanes = useMemo(() => marks.reduce((most, { lane }) => Math.max(most, lane + 1), 1), [marks]);
  const counts = useMemo(() => LEGEND.map(([name]) => marks.filter(TRAITS[name]).length), [marks]);
  const stageColours = useMemo(() => new Map(job.stages.map(({ id }, i) => [id, colourOf(i)])), [job.stages]);

  const [trait, setTrait] = useState<Trait>();
  const matching = useMemo(
    () =>
      marks.filter((mark) => (stage ?? mark.attempt.stage) === mark.attempt.stage && (!trait || TRAITS[trait](mark))),
    [marks, stage, trait],
  );
  const [chosenId, setChosenId] = useState<string>();
  const chosen = useMemo(() => matching.find(({ attempt }) => attempt.id === chosenId), [matching, chosenId]);
  const [hovered, setHovered] = useState<Mark>();
  const shown = hovered ?? chosen;

  // This machine's clock may be behind the coordinator's.
  const latest = job.endedAt ? Date.parse(job.endedAt) : Math.max(now, updated);
  const total = Math.max(latest - origin, 1);
  const [part, setPart] = useState<Span>();
  const view = part ?? { start: 0, end: total };
  const zoom = (factor: number): void => {
    const inView = chosen && chosen.start >= view.start && chosen.start <= view.end;
    setPart(zoomed(total, view, factor, inView ? chosen.start : undefined));
  };

  const tools = (
    <div className="tools">
      <fieldset className="legend" aria-label="Pick out">
        {LEGEND.map(([name, title], i) => (
          <button
            key={name}
            type="button"
            aria-pressed={name === trait}
            onClick={() => setTrait(name === trait ? undefined : name)}
          >
            <i style={{ background: `var(--${name})` }} />
            {title} <b>{count(counts[i])}</b>
          </button>
        ))}
      </fieldset>
      <span className="zoom">
        <IconButton icon="minus" label="Zoom out" off={!part} onClick={() => zoom(0.5)} />
        <IconButton icon="plus" label="Zoom in" onClick={() => zoom(2)} />
      </span>
    </div>
  );
  const label = job.stages.find(({ id }) => id === shown?.attempt.stage)?.label ?? "an earlier stage";
  return (
    <Panel title="Timeline" tools={tools}>
      {!feed && <QueryNotice query={attempts} />}
      <Chart
        {...{ marks, matching, view, total, lanes, stageColours, chosen, hovered }}
        onChoose={(mark) => setChosenId(mark?.attempt.id)}
        onHover={setHovered}
        onView={setPart}
        onZoom={zoom}
      />
      <div className="attempt" role="status" aria-live={chosen && !hovered ? "polite" : "off"}>
        {shown ? (
          <AttemptFacts mark={shown} label={label} total={total} />
        ) : (
          <>
            <p>
              {matching.length < marks.length && `${count(matching.length)} of `}
              {Boolean(feed?.dropped) && "The latest "}
              {plural(marks.length, "attempt")}, up to {count(lanes)} at once
            </p>
            <p className="dim">
              Point at one, or move with <kbd>←</kbd> <kbd>→</kbd> <kbd>↑</kbd> <kbd>↓</kbd>. Zoom with <kbd>+</kbd>{" "}
              <kbd>−</kbd> or <kbd>Ctrl</kbd> and the wheel, and drag to pan.
            </p>
          </>
        )}
      </div>
    </Panel>
  );
}
