/* Puts the libraries' methods on `Context` and `Dataset`, which know nothing of them. Import it for that effect. */

import { Context } from "./dataset/context.ts";
import { Dataset } from "./dataset/dataset.ts";
import { mixIn } from "./dataset/mix-in.ts";
import { EsActions } from "./elasticsearch/actions.ts";
import { SearchSources } from "./elasticsearch/sources.ts";
import { GraphSources } from "./graph/sources.ts";
import { StateSources } from "./state/sources.ts";
import { TableActions } from "./table/actions.ts";
import { TableSaves } from "./table/saves.ts";
import { TableSources } from "./table/sources.ts";

declare module "./dataset/context.ts" {
  interface Context extends TableSources, GraphSources, SearchSources, StateSources {}
}
mixIn(Context, [TableSources, GraphSources, SearchSources, StateSources]);

declare module "./dataset/dataset.ts" {
  interface Dataset<out T> extends TableActions<T>, TableSaves, EsActions<T> {}
}
mixIn(Dataset, [TableActions, TableSaves, EsActions]);
