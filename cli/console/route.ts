import { useEffect, useSyncExternalStore } from "react";

function onHashChange(notify: () => void): () => void {
  addEventListener("hashchange", notify);
  return () => removeEventListener("hashchange", notify);
}

/** The parts of a fragment such as `#/jobs/ID`. No name or id has any other characters, so none needs decoding. */
export function useRoute(): string[] {
  return useSyncExternalStore(onHashChange, () => location.hash).match(/\w[\w.-]*/g) ?? [];
}

export function linkTo(...parts: string[]): string {
  return `#/${parts.join("/")}`;
}

export function goTo(...parts: string[]): void {
  location.hash = linkTo(...parts);
}

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Lambent`;
  }, [title]);
}
