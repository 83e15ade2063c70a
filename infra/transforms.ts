import type { LambentArgs } from "./args.ts";

/** As SST's own components take it: arguments to put over the component's, or a function that changes those. */
export type Transform<Args> =
  Partial<Args> | ((args: Args, options: $util.ComponentResourceOptions, name: string) => void);

/** The arguments for a resource's constructor, as the user's transforms leave them. */
export function transformed<Args extends object>(
  transforms: (Transform<Args> | undefined)[],
  name: string,
  args: Args,
  options: $util.ComponentResourceOptions,
): [string, Args, $util.ComponentResourceOptions] {
  for (const transform of transforms) {
    if (typeof transform === "function") transform(args, options, name);
    else Object.assign(args, transform);
  }
  return [name, args, options];
}

const TAGGED = /^aws:.*:(Bucket|Function|LogGroup|Role|Policy|Parameter|Queue|Topic|EventRule|MetricAlarm)$/;

/** Gives the tags and the permissions boundary to every resource that takes them, those inside SST's components too. */
export function accountRules({ tags, permissionsBoundary }: LambentArgs): $util.ResourceTransformation {
  return ({ type, props, opts }) => {
    const tagged = tags && TAGGED.test(type) && { tags: $output(props.tags).apply((own) => ({ ...tags, ...own })) };
    const bounded = permissionsBoundary && type === "aws:iam/role:Role" && { permissionsBoundary };
    // A resource that is only looked up cannot be changed.
    return (tagged || bounded) && !("id" in opts && opts.id)
      ? { props: { ...props, ...tagged, ...bounded }, opts }
      : undefined;
  };
}
