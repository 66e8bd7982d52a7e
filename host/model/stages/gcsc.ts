import * as z from "zod/mini";
import { type Layout, type Range, counter, parameter, pooled, scratch, state } from "../layout.ts";
import {
  arrivedRows,
  coderLayout,
  codingCost,
  fitsWindow,
  hasGroupsApart,
  lineLayout,
  traceDelay,
  tracingFields,
  tracingPorts,
} from "./coder.ts";
import { integer, vectors } from "./options.ts";
import { burstOf, consistent, delay, sorting } from "./sorter.ts";
import type { StageType } from "../stage-type.ts";

/** The words of a component: its mean, its inverse deviation, its log height and its excess. */
const COMPONENT_RANGES: readonly (Range | undefined)[] = [
  [-32767, 32767],
  [0, 32767],
  undefined,
  [0, 32767],
];

const options = z
  .strictObject({
    ...tracingFields,
    /** The start of an impulse's response that is matched. All of it is as long as a waveform. */
    head: vectors(128),
    /** The samples past the last onset that are weighed too, since the codes explain them. */
    covered: vectors(128),
    components: integer(1, 10),
    /** Whether it hands the cleaned signal to another sorter, in place of its own spikes. */
    givesSignal: z.boolean(),
  })
  .check(
    consistent,
    fitsWindow,
    hasGroupsApart,
    z.refine(({ head, covered, length }) => head + covered <= length, { path: ["head"] }),
  );
export type GcscOptions = z.infer<typeof options>;

export const gcsc: StageType<GcscOptions> = {
  kind: 12,
  ...sorting,
  codeKiB: 18,
  options,
  ports: (own) => {
    const { input, output } = tracingPorts(own, 2);
    return { input, output: own.givesSignal ? { ...input, traces: output.traces } : output };
  },
  delay: (own) => (own.givesSignal ? traceDelay(own) : delay(own)),
  traces: {
    given: [
      { name: "cleaned", help: "the signal less its artifacts" },
      {
        name: "artifacts",
        help: "each sample's probability of being an artifact",
        isProbability: true,
      },
    ],
    delay: traceDelay,
  },
  layout,
  cost: (own, spikes) => ({
    perSample: codingCost(own, 0.86 * spikes),
    burst: own.givesSignal ? 0 : burstOf(own),
  }),
};

function layout(options: GcscOptions): Layout {
  const { hop, lag, length, tail, head, covered, components, groups } = options;
  const overhang = Math.max(tail, length);
  const rows = arrivedRows(options);
  const artifacts = {
    sizes: state("I16", [options.channels, rows]),
    scoresQ15: state("I16", [options.channels, rows]),
    jumps: parameter("I16", [options.channels], [0, 32767]),
    matches: scratch("I16", [hop + lag + covered]),
    chancesQ15: scratch("I32", [components]),
    capped: counter(),
  };
  const noises = groups.map(({ channels }) => ({
    artifacts,
    channels: parameter("I16", [channels], [0, options.channels - 1]),
    responses: parameter("I16", [channels * channels, length]),
    heads: parameter("I16", [channels * channels, head]),
    gainsQ16: parameter("I32", [channels], [1, 2 ** 31 - 1]),
    mixture: parameter("I16", [components, 4], (index) => COMPONENT_RANGES[index % 4]),
    gate: parameter("I16", [], [0, 32767]),
    cleaned: state("I16", [channels, rows + overhang]),
    levelsQ16: state("I32", [channels], [0, 32767 << 12]),
  }));
  return {
    ...coderLayout(options, { overhang }),
    noises: pooled(noises),
    artifacts,
    line: lineLayout(options, 0),
    givesSignal: Number(options.givesSignal),
  };
}
