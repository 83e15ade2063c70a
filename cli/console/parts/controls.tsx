import { type ReactNode, useState } from "react";
import { count } from "../format.ts";
import { Icon, type IconName } from "./icon.tsx";

interface ButtonProps {
  icon: IconName;
  label: string;
  onClick(): void;
  /** It can still be focused, so the keyboard does not lose its place when it has been pressed once too often. */
  off?: boolean;
}

export function IconButton({ icon, label, onClick, off }: ButtonProps): ReactNode {
  return (
    <button
      type="button"
      className="button quiet"
      aria-label={label}
      title={label}
      aria-disabled={off}
      onClick={off ? undefined : onClick}
    >
      <Icon name={icon} />
    </button>
  );
}

export function Button({ icon, label, onClick, off }: ButtonProps): ReactNode {
  return (
    <button type="button" className="button" aria-disabled={off} onClick={off ? undefined : onClick}>
      <Icon name={icon} />
      {label}
    </button>
  );
}

export function Choice<T extends string>(props: {
  label: string;
  options: readonly T[];
  value: T;
  onChange(value: NoInfer<T>): void;
}): ReactNode {
  return (
    <fieldset className="choice" aria-label={props.label}>
      {props.options.map((option) => (
        <button key={option} type="button" aria-pressed={option === props.value} onClick={() => props.onChange(option)}>
          {option}
        </button>
      ))}
    </fieldset>
  );
}

export function Search({
  label,
  value,
  onChange,
}: {
  label: string;
  value: string;
  onChange(text: string): void;
}): ReactNode {
  return (
    <label className="search">
      <Icon name="search" />
      <input
        type="search"
        aria-label={label}
        placeholder={label}
        value={value}
        onChange={({ target }) => onChange(target.value)}
      />
    </label>
  );
}

/** A page of `items`, with the position of its first, and the control that turns it. */
export function usePaging<T>(items: T[], size: number): { shown: T[]; first: number; pager: ReactNode } {
  const [wanted, setFirst] = useState(0);
  const first = wanted < items.length ? wanted : 0;
  const end = Math.min(first + size, items.length);
  const pager = items.length > size && (
    <div className="pager">
      <span>
        {count(first + 1)}–{count(end)} of {count(items.length)}
      </span>
      <IconButton icon="previous" label="Previous page" off={first === 0} onClick={() => setFirst(first - size)} />
      <IconButton icon="next" label="Next page" off={end === items.length} onClick={() => setFirst(end)} />
    </div>
  );
  return { shown: items.slice(first, end), first, pager };
}
