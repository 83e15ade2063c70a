/* Moves conditions toward the scans, and drops the columns that nothing reads. Both spare bytes in every shuffle. */

import { type Condition, type Expression, type Plan, reads } from "./plan.ts";

/** `plan`, less the rows that fail the condition. */
export function filtered(plan: Plan, condition: Condition): Plan {
  const isIn = (input: Plan): boolean => condition.columns.length > 0 && reads(condition, input);
  switch (plan.op) {
    case "inner join": {
      const at = plan.inputs.findIndex(isIn);
      if (at < 0) return { ...plan, conditions: [...plan.conditions, condition] };
      return { ...plan, inputs: plan.inputs.with(at, filtered(plan.inputs[at], condition)) };
    }
    case "join":
      if (plan.kind !== "FULL" && isIn(plan.left)) return { ...plan, left: filtered(plan.left, condition) };
      break;
    case "filter":
      return { ...plan, conditions: [...plan.conditions, condition] };
    case "project":
    case "apply":
      if (isIn(plan.input)) return { ...plan, input: filtered(plan.input, condition) };
      break;
    case "aggregate":
      if (!plan.sets && isIn(plan.input)) return { ...plan, input: filtered(plan.input, condition) };
      break;
  }
  return { op: "filter", input: plan, conditions: [condition], columns: plan.columns };
}

/** `plan`, giving only those of its columns that are `wanted`. */
export function pruned(plan: Plan, wanted: readonly string[]): Plan {
  const columns = [...new Set(plan.columns)].filter((id) => wanted.includes(id));
  const isWanted = ({ id }: { id: string }): boolean => columns.includes(id);
  const andThoseOf = (expressions: Expression[], ...more: string[]): string[] => [
    ...columns,
    ...expressions.flatMap((expression) => expression.columns),
    ...more,
  ];
  switch (plan.op) {
    case "scan":
    case "constant":
    case "shared":
      return { ...plan, columns };
    case "filter":
      return { ...plan, columns, input: pruned(plan.input, andThoseOf(plan.conditions)) };
    case "project": {
      const items = plan.expands ? plan.items : plan.items.filter(isWanted);
      return { ...plan, columns, items, input: pruned(plan.input, andThoseOf(items)) };
    }
    case "inner join":
      return { ...plan, columns, inputs: plan.inputs.map((input) => pruned(input, andThoseOf(plan.conditions))) };
    case "join": {
      const [left, right] = [plan.left, plan.right].map((side) => pruned(side, andThoseOf(plan.conditions)));
      return { ...plan, columns, left, right };
    }
    case "aggregate": {
      // With no aggregate left, a query without groups would no longer give one row.
      const aggregates = plan.aggregates.filter((call, i) => isWanted(call) || (i === 0 && plan.groups.length === 0));
      return { ...plan, columns, aggregates, input: pruned(plan.input, andThoseOf(aggregates, ...plan.groups)) };
    }
    case "apply": {
      const { columns: read } = plan.expression;
      return { ...plan, columns, input: pruned(plan.input, [...columns, ...read]), inner: pruned(plan.inner, read) };
    }
    case "window":
      return { ...plan, columns, input: pruned(plan.input, andThoseOf(plan.items, ...plan.partitions)) };
    case "set": {
      const isKept = plan.all.map((id) => plan.operator !== "UNION ALL" || columns.includes(id));
      const sides = plan.sides.map((side) => {
        const ids = side.ids.filter((_, i) => isKept[i]);
        return { ids, plan: pruned(side.plan, ids) };
      });
      return { ...plan, columns, sides, all: plan.all.filter((_, i) => isKept[i]) };
    }
    case "opaque":
      return { ...plan, columns, sides: plan.sides.map((side) => ({ ...side, plan: pruned(side.plan, side.ids) })) };
    case "sort":
      return { ...plan, columns, input: pruned(plan.input, [...columns, ...plan.orders.map(({ id }) => id)]) };
  }
}

export function inputsOf(plan: Plan): Plan[] {
  if (plan.op === "inner join") return plan.inputs;
  if (plan.op === "join") return [plan.left, plan.right];
  if (plan.op === "set" || plan.op === "opaque") return plan.sides.map((side) => side.plan);
  if (plan.op === "apply") return [plan.input, plan.inner];
  return "input" in plan ? [plan.input] : [];
}

export function* plansIn(plans: Plan[]): Iterable<Plan> {
  for (const plan of plans) yield* [plan, ...plansIn(inputsOf(plan))];
}
