/** In `.sst/`. The component writes a file there for each stage, and the `lambent` command reads them. */
export const STAGES_FOLDER = "lambent-stages";

export interface StageNote {
  stage: string;
  url: string;
  /** It has been deployed from this machine, and not only looked at. */
  deployed: boolean;
}
