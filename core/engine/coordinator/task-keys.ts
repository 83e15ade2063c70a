/* How tasks are named in the journal: `stage.partition`, or `stage@round.partition`. */

export type TaskPlace = [stage: number, round: number, partition: number];

interface Pass {
  stage: { id: number };
  round?: number;
}

/** Names one run of a stage over its partitions. */
export const passKey = ({ stage, round }: Pass): string =>
  round === undefined ? `${stage.id}` : `${stage.id}@${round}`;

export const taskKey = (pass: Pass, partition: number): string => `${passKey(pass)}.${partition}`;

export const stageIdOf = (key: string): number => Number.parseInt(key, 10);

/** Whether a task is of a round before this one. One that has no round is before all. */
export function isBefore(key: string, round: number): boolean {
  const at = key.indexOf("@");
  return at < 0 || Number.parseInt(key.slice(at + 1), 10) < round;
}
