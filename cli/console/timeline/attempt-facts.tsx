import type { ReactNode } from "react";
import { bytes, count, duration } from "../format.ts";
import type { Mark } from "./marks.ts";

const REASONS = {
  first: "",
  retry: "retry",
  straggler: "double of a straggler",
  rebuild: "rebuild of a damaged block",
};
const TONES = { succeeded: "good", failed: "bad", lost: "bad", stopped: "", running: "" };

export function AttemptFacts({ mark, label, total }: { mark: Mark; label: string; total: number }): ReactNode {
  const { attempt, start, end, coldMs, slow } = mark;
  const { partition, round, reason, outcome = "running", error, cold, worker } = attempt;
  const { rowsIn = 0, rowsOut = 0, bytesRead = 0, bytesWritten = 0, bytesSpilled = 0, peakMemory = 0 } = attempt;
  const facts = [
    `Took ${duration(Math.min(end, total) - start)}, from ${duration(start)}`,
    cold && `cold start ${duration(coldMs)}`,
    worker && `${count(rowsIn)} rows in, ${count(rowsOut)} out`,
    worker && `read ${bytes(bytesRead)}, wrote ${bytes(bytesWritten)}`,
    bytesSpilled > 0 && `spilled ${bytes(bytesSpilled)}`,
    worker && `peak ${bytes(peakMemory)} on worker ${worker}`,
  ];
  return (
    <>
      <p>
        <b>Partition {partition}</b> of {label}
        {round !== undefined && `, round ${round}`} <span className={`tag ${TONES[outcome]}`}>{outcome}</span>
        {REASONS[reason] && <span className="tag warn">{REASONS[reason]}</span>}
        {slow && <span className="tag warn">straggler</span>} {error && <span className="bad-text">{error}</span>}
      </p>
      <p className="dim">{facts.filter(Boolean).join(" · ")}</p>
    </>
  );
}
