import { DatasetBase } from "./base.ts";

export class SnapshotActions<T> extends DatasetBase<T> {}
