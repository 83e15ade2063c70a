import { useVirtualizer } from "@tanstack/react-virtual";
import { type ReactNode, useDeferredValue, useEffect, useMemo, useRef, useState } from "react";
import type { JobDetail, LogsPage } from "../../../core/service/api/schemas.ts";
import { useLogs } from "../api/feeds.ts";
import { count, plural } from "../format.ts";
import { Search } from "../parts/controls.tsx";
import { QueryNotice } from "../parts/notices.tsx";
import { Panel } from "../parts/panel.tsx";

const LINE_HEIGHT = 22;
const LONGEST_LINE = 10_000;
const clock = new Intl.DateTimeFormat("en-GB", {
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  fractionalSecondDigits: 3,
});

export function LogsPanel({ job }: { job: JobDetail }): ReactNode {
  const query = useLogs(job);
  const { items: all, dropped = 0 } = query.data ?? {};
  const [text, setText] = useState("");
  const wanted = useDeferredValue(text).toLowerCase();
  const lines = useMemo(
    () => (wanted ? all?.filter((line) => `${line.source} ${line.text}`.toLowerCase().includes(wanted)) : all),
    [all, wanted],
  );
  const tools = all && lines && all.length > 0 && (
    <div className="tools">
      <span className="dim">
        {wanted && `${count(lines.length)} of `}
        {plural(all.length, "line")}
        {dropped > 0 && `, after ${count(dropped)} that only lambent logs shows`}
      </span>
      <Search label="Filter the log" value={text} onChange={setText} />
    </div>
  );
  const nothing = all?.length
    ? "No line matches."
    : job.endedAt
      ? "The job logged nothing."
      : "Nothing has been logged yet.";
  return (
    <Panel title="Logs" tools={tools}>
      {!lines && <QueryNotice query={query} />}
      {lines &&
        (lines.length > 0 ? (
          <Lines key={wanted} lines={lines} live={!job.endedAt} />
        ) : (
          <p className="blank">{nothing}</p>
        ))}
    </Panel>
  );
}

/** Only the lines in view are in the page. It follows a live log until the reader scrolls up. */
function Lines({ lines, live }: { lines: LogsPage["lines"]; live: boolean }): ReactNode {
  const frame = useRef<HTMLDivElement>(null);
  const following = useRef(live);
  const list = useVirtualizer({
    count: lines.length,
    getScrollElement: () => frame.current,
    estimateSize: () => LINE_HEIGHT,
    overscan: 12,
  });
  const height = list.getTotalSize();
  useEffect(() => {
    if (following.current) frame.current?.scrollTo(0, height);
  }, [height]);
  return (
    <div
      ref={frame}
      className="logs"
      role="log"
      aria-live="off"
      // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls by keyboard
      tabIndex={0}
      onScroll={({ currentTarget: { scrollTop, clientHeight, scrollHeight } }) => {
        following.current = scrollHeight - scrollTop - clientHeight < 2 * LINE_HEIGHT;
      }}
    >
      <div style={{ height }}>
        {list.getVirtualItems().map(({ index, start }) => {
          const { time, source, text } = lines[index];
          return (
            <div key={index} data-index={index} ref={list.measureElement} className="log-line" style={{ top: start }}>
              <time dateTime={time}>{clock.format(Date.parse(time))}</time>
              <span className="clip" title={source}>
                {source}
              </span>
              <samp>{text.length > LONGEST_LINE ? `${text.slice(0, LONGEST_LINE)}…` : text}</samp>
            </div>
          );
        })}
      </div>
    </div>
  );
}
