import type { ReactNode } from "react";

export function Panel({
  title,
  tools,
  children,
}: {
  title: string;
  tools?: ReactNode;
  children: ReactNode;
}): ReactNode {
  return (
    <section className="panel" aria-label={title} tabIndex={-1}>
      <header>
        <h2>{title}</h2>
        {tools}
      </header>
      {children}
    </section>
  );
}

export function jumpToPanel(title: string): void {
  const panel = document.querySelector<HTMLElement>(`.panel[aria-label="${title}"]`);
  panel?.focus({ preventScroll: true });
  panel?.scrollIntoView();
}
