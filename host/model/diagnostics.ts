// What went wrong in a run, as far as a model's counters and state can tell.
import { COUNTER_MAX, QuietCounter, slotsOf } from "./layout.ts";
import { type Model, countersOf } from "./model.ts";
import { followsDrift } from "./sources.ts";
import type { Observed, Run } from "./stage-type.ts";
import { STAGES, layoutOf } from "./stages/index.ts";
import { statusWarnings } from "./status.ts";

/** A limit that is reached on a smaller share of the occasions than this is routine. */
const FREQUENT_SHARE = 0.01;

type Stages = Pick<Model, "stages">;

/** What each counter has gained, by the names that `countersOf` gives. */
export function countersSince(before: Stages, after: Stages): Record<string, number> {
  const earlier = countersOf(before);
  return Object.fromEntries(
    Object.entries(countersOf(after)).map(([name, count]) => [
      name,
      Math.max(count - (earlier[name] ?? 0), 0),
    ]),
  );
}

/** The warnings about a run that took a model from one state to another. */
export function diagnose(before: Model, after: Model, run: Run): string[] {
  const counted = Object.entries(countersSince(before, after));
  const views = before.stages.map(({ method, options, tensors }, at): Observed<object> => ({
    ...run,
    options,
    before: tensors,
    after: after.stages[at].tensors,
    counters: Object.fromEntries(
      counted
        .filter(([name]) => name.startsWith(`${method}.`))
        .map(([name, count]) => [name.slice(method.length + 1), count]),
    ),
    input: before.input,
    output: before.output,
    followsDrift: followsDrift(before),
  }));
  const own = before.stages.flatMap(({ method }, at) => STAGES[method].diagnose?.(views[at]) ?? []);
  const decoders = statusWarnings(before, after, run.outputs);
  return [...new Set([...own, ...decoders, frequentLimits(before, views)])].filter(
    (text) => text !== false,
  );
}

function frequentLimits({ stages }: Stages, views: readonly Observed<object>[]): string | false {
  const occasions = STAGES[stages[0].method].occasions?.(views[0]) ?? views[0].frames;
  const frequent = stages.flatMap((stage, at) => {
    const slots = slotsOf(layoutOf(stage));
    return Object.entries(views[at].counters)
      .filter(([name]) => !(slots.get(name) instanceof QuietCounter))
      .filter(
        ([, count]) =>
          occasions > 0 && count > Math.min(FREQUENT_SHARE * occasions, COUNTER_MAX - 1),
      )
      .map(([name, count]) => `${stage.method}.${name} ${count}`);
  });
  return (
    frequent.length > 0 && `bounds were hit often: ${frequent.join(", ")}. See docs/commands.md.`
  );
}
