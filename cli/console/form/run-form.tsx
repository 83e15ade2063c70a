import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useId } from "react";
import type { ServiceInfo } from "../../../core/service/api/schemas.ts";
import type { Published } from "../api/queries.ts";
import { type ApiError, post } from "../api/request.ts";
import { Icon } from "../parts/icon.tsx";
import { Notice } from "../parts/notices.tsx";
import { goTo } from "../route.ts";
import { bodyOf, type Field, paramFields, plain, settingFields } from "./fields.ts";

export function RunForm({ job, capacity }: { job: Published; capacity?: ServiceInfo["capacity"] }): ReactNode {
  const [params, settings] = [paramFields(job), settingFields(capacity)];
  const fields = [...params, ...settings];
  const blamed = (error: ApiError | null): Field | undefined =>
    fields.find(({ path }) => `${error?.field}.`.startsWith(`${path}.`));
  const submit = useMutation<string, ApiError, HTMLFormElement>({
    async mutationFn(form) {
      const data = new FormData(form);
      return post(
        "/jobs",
        bodyOf(job.name, fields, ({ path }) => String(data.get(path) ?? "")),
      );
    },
    onSuccess: (id) => goTo("jobs", id),
    onError: (error, form) => (form.elements.namedItem(blamed(error)?.path ?? "") as HTMLElement | null)?.focus(),
  });
  const { error, isPending } = submit;
  const row = (field: Field): ReactNode => (
    <FieldRow key={field.path} field={field} error={blamed(error) === field ? error?.message : undefined} />
  );
  return (
    <form
      autoComplete="off"
      onSubmit={(event) => {
        event.preventDefault();
        if (!isPending) submit.mutate(event.currentTarget);
      }}
    >
      {params.length > 0 ? params.map(row) : <p className="dim">This job takes no parameters.</p>}
      <fieldset className="settings">
        <legend>Resources</legend>
        {settings.map(row)}
      </fieldset>
      {error && !blamed(error) && <Notice tone="bad">{error.message}</Notice>}
      <button type="submit" className="button primary" aria-disabled={isPending}>
        <Icon name={isPending ? "running" : "play"} />
        Start job
      </button>
    </form>
  );
}

function FieldRow({ field, error }: { field: Field; error?: string }): ReactNode {
  const id = useId();
  const { path, label, kind, choices, type, help, required, initial } = field;
  const common = { id, name: path, required, "aria-invalid": Boolean(error), "aria-describedby": `${id}-note` };
  const typed = { ...common, placeholder: initial, spellCheck: false };
  const multiline = kind === "json" || kind === "lines";
  return (
    <div className={multiline ? "field wide" : "field"}>
      <div>
        <label htmlFor={id}>{label}</label>
        <span className="dim">{[type, required && "required"].filter(Boolean).join(", ")}</span>
      </div>
      {choices && (
        <select {...common}>
          <option value="">{initial === undefined ? "Not set" : `Default (${initial})`}</option>
          {choices.map((json) => (
            <option key={json} value={json}>
              {plain(JSON.parse(json))}
            </option>
          ))}
        </select>
      )}
      {multiline && <textarea {...typed} rows={2} />}
      {!choices && !multiline && <input {...typed} type={kind === "secret" ? "password" : "text"} />}
      <small id={`${id}-note`} className={error && "bad-text"} role={error && "alert"}>
        {error ?? help}
      </small>
    </div>
  );
}
