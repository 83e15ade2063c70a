import type { ReactNode } from "react";
import { Icon, type IconName } from "./icon.tsx";

export function Empty({ icon, title, children }: { icon: IconName; title: string; children?: ReactNode }): ReactNode {
  return (
    <div className="empty">
      <Icon name={icon} />
      <h2>{title}</h2>
      {children}
    </div>
  );
}

export function Notice({ tone, children }: { tone: "bad" | "warn"; children: ReactNode }): ReactNode {
  return (
    <div className={`notice ${tone}`} role={tone === "bad" ? "alert" : "note"}>
      <Icon name={tone === "bad" ? "failed" : "warning"} />
      <div>{children}</div>
    </div>
  );
}

/** Says that a query is on its way, or why it failed. What it last gave stays on the page meanwhile. */
export function QueryNotice({ query }: { query: { error: Error | null; isPending: boolean } }): ReactNode {
  if (query.error) return <Notice tone="bad">{query.error.message}</Notice>;
  return (
    query.isPending && (
      <p className="loading" role="status">
        <Icon name="running" /> Loading…
      </p>
    )
  );
}
