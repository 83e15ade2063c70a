import type { ReactNode } from "react";

const RING = "M8 1.75a6.25 6.25 0 1 0 0 12.5a6.25 6.25 0 1 0 0-12.5";

const PATHS = {
  queued: `${RING}M8 4.75V8l2 1.5`,
  running: "M8 1.75A6.25 6.25 0 1 1 1.75 8",
  succeeded: `${RING}M5.25 8.25l2 2 3.5-4`,
  failed: `${RING}M6 6l4 4M10 6l-4 4`,
  cancelled: `${RING}M3.6 3.6l8.8 8.8`,
  warning: "M8 2 14.5 13.5h-13zM8 6.5v3M8 11.5v.01",
  play: "M4.5 2.75v10.5L13 8z",
  stop: "M4 4h8v8H4z",
  again: "M13.25 8a5.25 5.25 0 1 1-1.7-3.87L13.25 5.75M13.25 2.25v3.5h-3.5",
  download: "M8 2v8M4.75 7 8 10.25 11.25 7M2.75 13.25h10.5",
  search: "M7 2.25a4.75 4.75 0 1 0 0 9.5a4.75 4.75 0 1 0 0-9.5M10.5 10.5 14 14",
  plus: "M8 3.5v9M3.5 8h9",
  minus: "M3.5 8h9",
  previous: "M10 3.5 5.5 8l4.5 4.5",
  next: "M6 3.5 10.5 8 6 12.5",
  dark: "M13.5 9.5A5.75 5.75 0 0 1 6.5 2.5a5.75 5.75 0 1 0 7 7z",
  light:
    "M8 5.25a2.75 2.75 0 1 0 0 5.5a2.75 2.75 0 1 0 0-5.5M8 1v1.5M8 13.5V15M1 8h1.5M13.5 8H15M3 3l1.1 1.1M11.9 11.9 13 13M3 13l1.1-1.1M11.9 4.1 13 3",
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): ReactNode {
  return (
    <svg className={`icon icon-${name}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
