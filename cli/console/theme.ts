import { useSyncExternalStore } from "react";

type Theme = "light" | "dark";

const KEY = "lambent-theme";
const system = matchMedia("(prefers-color-scheme: dark)");
const { dataset } = document.documentElement;
const systemTheme = (): Theme => (system.matches ? "dark" : "light");

/** A browser may be set to refuse storage. The choice then lasts as long as the page. */
function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

dataset.theme = withStorage((storage) => storage.getItem(KEY)) ?? "";

/** Choosing the system's own theme goes back to following it. */
export function setTheme(theme: Theme): void {
  const chosen = theme === systemTheme() ? "" : theme;
  dataset.theme = chosen;
  withStorage((storage) => storage.setItem(KEY, chosen));
  system.dispatchEvent(new Event("change"));
}

function onChange(notify: () => void): () => void {
  system.addEventListener("change", notify);
  return () => system.removeEventListener("change", notify);
}

export function useTheme(): Theme {
  return useSyncExternalStore(onChange, () => (dataset.theme as Theme) || systemTheme());
}
