import { QueryClient, QueryClientProvider } from "@tanstack/react-query";
import { createRoot } from "react-dom/client";
import { isRefusal } from "./api/request.ts";
import { App } from "./app.tsx";
import "./styles/base.css";
import "./styles/controls.css";
import "./styles/tables.css";
import "./styles/form.css";
import "./styles/job.css";
import "./styles/graph.css";
import "./styles/timeline.css";
import "./styles/history.css";

// The server is on this machine, so the browser's idea of being offline says nothing about it.
const networkMode = "always";
const client = new QueryClient({
  defaultOptions: {
    queries: { networkMode, retry: (failures, error) => failures < 1 && !isRefusal(error) },
    mutations: { networkMode },
  },
});

createRoot(document.getElementById("root") as HTMLElement).render(
  <QueryClientProvider client={client}>
    <App />
  </QueryClientProvider>,
);
