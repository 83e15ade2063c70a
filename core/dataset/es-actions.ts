import { DatasetBase } from "./base.ts";

export class EsActions<T> extends DatasetBase<T> {}
