import { type ReactNode, useEffect, useRef } from "react";
import { useService } from "./api/queries.ts";
import { HistoryPage } from "./pages/history-page.tsx";
import { JobPage } from "./pages/job-page.tsx";
import { JobsPage } from "./pages/jobs-page.tsx";
import { RunPage } from "./pages/run-page.tsx";
import { SchedulesPage } from "./pages/schedules-page.tsx";
import { Icon } from "./parts/icon.tsx";
import { Empty } from "./parts/notices.tsx";
import { linkTo, useRoute } from "./route.ts";
import { setTheme, useTheme } from "./theme.ts";

function pageOf([section = "jobs", name]: string[]): ReactNode {
  if (section === "jobs") return name ? <JobPage key={name} id={name} /> : <JobsPage />;
  if (section === "history" && name) return <HistoryPage key={name} name={name} />;
  if (section === "schedules") return <SchedulesPage />;
  if (section === "run") return <RunPage name={name} />;
  return (
    <Empty icon="search" title="There is no such page">
      <a href={linkTo("jobs")}>See the jobs</a>
    </Empty>
  );
}

export function App(): ReactNode {
  const route = useRoute();
  const [section = "jobs", name] = route;
  const service = useService().data;
  const other = useTheme() === "dark" ? "light" : "dark";
  const main = useRef<HTMLElement>(null);
  const page = section === "run" ? section : `${section}/${name}`;
  const shown = useRef(page);
  useEffect(() => {
    if (shown.current === page) return;
    shown.current = page;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [page]);

  const tab = (name: string, title: string): ReactNode => (
    <a href={linkTo(name)} aria-current={section === name ? "page" : undefined}>
      {title}
    </a>
  );
  return (
    <>
      <button type="button" className="skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <header className="top">
        <a className="brand" href={linkTo("jobs")} aria-label="Lambent">
          <img src="/icon.svg" alt="" width={24} height={24} />
          <span>Lambent</span>
        </a>
        <nav aria-label="Sections">
          {tab("jobs", "Jobs")}
          {tab("schedules", "Schedules")}
        </nav>
        {service && (
          <span className="place" title={`Lambent ${service.version}`}>
            {service.bucket ? `s3://${service.bucket}` : "This machine"}
          </span>
        )}
        <button
          type="button"
          className="button quiet"
          aria-label={`Use the ${other} theme`}
          onClick={() => setTheme(other)}
        >
          <Icon name={other} />
        </button>
        <a className="button primary" href={linkTo("run")}>
          <Icon name="play" />
          Run a job
        </a>
      </header>
      <main ref={main} tabIndex={-1}>
        {pageOf(route)}
      </main>
    </>
  );
}
