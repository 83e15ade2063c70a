import type { ReactNode } from "react";
import type { JobDetail } from "../../../core/service/api/schemas.ts";
import { bytes, count, dollars, elapsed, plural } from "../format.ts";
import { Bar } from "../parts/figures.tsx";

function Tile({
  name,
  value,
  of,
  children,
}: {
  name: string;
  value: string;
  of?: string;
  children: ReactNode;
}): ReactNode {
  return (
    <div>
      <dt>{name}</dt>
      <dd>
        <strong>{value}</strong> {of && <span className="dim">{of}</span>}
        <small>{children}</small>
      </dd>
    </div>
  );
}

export function JobTiles({ job, now }: { job: JobDetail; now: number }): ReactNode {
  const { progress, cost, maxCost, stages, retries, bytesSpilled, coordinators } = job;
  const peak = Math.max(0, ...stages.map(({ peakMemory }) => peakMemory));
  const running = job.endedAt ? 0 : stages.reduce((sum, stage) => sum + stage.running, 0);
  const tasks = [running > 0 && `${count(running)} running`, retries > 0 && plural(retries, "failed attempt")];
  return (
    <dl className="tiles panel">
      <Tile name="Duration" value={elapsed(job, now)}>
        Up to {plural(job.workers, "worker")}
        {coordinators > 1 && `, ${coordinators} coordinators`}
      </Tile>
      <Tile name="Tasks" value={count(progress.done)} of={`of ${count(progress.tasks)}`}>
        {!job.endedAt && <Bar share={progress.done / progress.tasks} className="running" />}
        {tasks.filter(Boolean).join(", ") || `In ${plural(stages.length, "stage")}`}
      </Tile>
      <Tile name="Shuffled" value={bytes(job.bytesShuffled)}>
        {bytesSpilled > 0 ? `${bytes(bytesSpilled)} spilled to disk` : "Nothing spilled"}
      </Tile>
      <Tile name="Peak memory" value={peak > 0 ? bytes(peak) : "–"}>
        Of {count(job.memory)} MB for each worker
      </Tile>
      <Tile
        name={cost.estimate ? "Estimated cost on AWS" : "Cost"}
        value={dollars(cost.dollars)}
        of={maxCost ? `limit ${dollars(maxCost)}` : undefined}
      >
        <span title={`${count(cost.invokes)} invocations, ${cost.gbSeconds.toFixed(1)} GB-seconds`}>
          Lambda {dollars(cost.lambda)}
        </span>{" "}
        · <span title={`${count(cost.reads)} reads, ${count(cost.writes)} writes`}>S3 {dollars(cost.s3)}</span>
      </Tile>
    </dl>
  );
}
