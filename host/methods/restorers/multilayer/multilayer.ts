// Fits a layered dictionary that restores coarsely quantised signal. It never sees the clean signal.
import type { Voltage } from "../../../io/voltage/voltage.ts";
import { listWhole } from "../../../io/wording.ts";
import { Random } from "../../../math/random.ts";
import { mean, rounded } from "../../../math/statistics.ts";
import type { VoltageInput } from "../../../model/ends.ts";
import type { VoltageModel } from "../../../model/model.ts";
import { firstThatFits } from "../../budget.ts";
import type { FitContext } from "../../context.ts";
import type { Restorer } from "../../method.ts";
import { type Tally, pilesOf, stepsOf, tallyOf } from "../converter.ts";
import { STRETCHES_MAX, checkEnough, readStretches } from "../stretches.ts";
import { adapter } from "./adapt.ts";
import { NO_CEILING, NO_FLOOR, blocksOf, inputFor, levelsOf, restingMeanOf } from "./blocks.ts";
import { confirmClipping } from "./clipping.ts";
import { fitGroup, idleGroup } from "./fit-group.ts";
import { split } from "./held-out.ts";
import { restorerReport } from "./report.ts";
import { OPTIONS, designsFor, paceWarnings, shapesOf, withinPace } from "./shape.ts";
import { type Channel, createStages, tensorsOf } from "./stage.ts";

/** With fewer levels than this in a step, there is no room to move a sample within its bin. */
const STEP_LEVELS_MIN = 8;
/** Rounding the input and the output may each move a sample by half a level. */
const ROUNDING_LEVELS = 1.5;
const USEFUL_GAIN_DB = 0.2;

export const multilayer: Restorer<typeof OPTIONS> = {
  role: "restorer",
  summary: "restores coarsely quantised signal with a layered dictionary that takes small patches",
  options: OPTIONS,
  adapter,
  report: restorerReport,
  fit,
};

async function fit(
  recordings: readonly Voltage[],
  context: FitContext<typeof OPTIONS>,
): Promise<VoltageModel> {
  const [{ channels: width, sampleRate }] = recordings;
  const designs = withinPace(designsFor(width, sampleRate, context), sampleRate, context.device);
  const design = firstThatFits(designs, context, shapesOf);
  const { length, margin, steps, taps, rank } = design.options;
  const stretches = await readStretches(recordings, length, STRETCHES_MAX);
  checkEnough(stretches);
  const tallies = stretches.channels.map(tallyOf);
  const converterSteps = stepsOf(stretches, tallies, context.converterStep);
  const input = inputFor(recordings[0], stretches, tallies, converterSteps);

  const channels: Channel[] = [];
  const tensors: ReturnType<typeof tensorsOf>[] = [];
  const summaries = design.groups.map((members, index) => {
    context.progress(index / design.groups.length, "learning filters");
    const random = new Random(context.seed + index);
    const levels = members.map((channel) => levelsOf(stretches.channels[channel], input, channel));
    const readings = members.map((at, member) => channelOf(tallies[at], input, at, levels[member]));
    const shape = { ...design.options, widths: design.options.widths[index] };
    const finest = Math.min(...readings.map(({ step }) => step));
    const blocks = finest < STEP_LEVELS_MIN ? [] : blocksOf(stretches, levels, readings);
    const parts = split(blocks, length, margin);
    const { bench, settings, bits, gainDb } = parts
      ? fitGroup(shape, parts, 0.5 - ROUNDING_LEVELS / finest, random)
      : idleGroup(shape, random);
    const confirmed = confirmClipping(bench, parts?.training ?? [], readings);
    members.forEach((channel, member) => (channels[channel] = confirmed[member]));
    tensors.push(tensorsOf(bench));
    return { ...settings, bits, gainDb };
  });
  context.progress(1, "learning filters");

  const errors = design.groups.flatMap((members, at) =>
    members.map(() => 10 ** (-summaries[at].gainDb / 10)),
  );
  const validationGainDb = rounded(-10 * Math.log10(mean(errors)));
  return {
    input,
    output: { kind: "spikes", units: [] },
    stages: createStages(design, channels, tensors),
    provenance: {
      settings: {
        converter_step: Math.max(...input.noise),
        depth: taps.length,
        groups: summaries.length,
        taps: taps.join(),
        length,
        margin,
        steps,
        rank,
      },
      validationGainDb,
      groups: summaries.map((own) =>
        Object.fromEntries(Object.entries(own).map(([name, value]) => [name, rounded(value)])),
      ),
      warnings: [
        ...warningsOf(stretches.name, channels, validationGainDb),
        ...paceWarnings(design, sampleRate, context.device),
      ],
    },
  };
}

function channelOf(
  tally: Tally,
  input: VoltageInput,
  channel: number,
  levels: Int16Array,
): Channel {
  const step = input.noise[channel] * input.scale;
  const meanLevel = restingMeanOf(levels, step);
  const levelOf = (sample: number): number => levelsOf([sample], input, channel)[0];
  const [floor, ceiling] = pilesOf(tally);
  // Where noise is too small to cross a bin, samples cannot say where in that bin the signal rests.
  const isAroundZero = tally.values.length > 1 && Math.abs(levelOf(0) - meanLevel) <= step / 2;
  return {
    step,
    mean: meanLevel,
    baseline: isAroundZero ? levelOf(0) : meanLevel,
    floor: floor === undefined ? NO_FLOOR : levelOf(floor),
    ceiling: ceiling === undefined ? NO_CEILING : levelOf(ceiling),
  };
}

function warningsOf(name: string, channels: readonly Channel[], gainDb: number): string[] {
  const clipped = channels.flatMap(({ floor, ceiling }, at) =>
    floor === NO_FLOOR && ceiling === NO_CEILING ? [] : String(at),
  );
  const warnings = [
    gainDb < USEFUL_GAIN_DB &&
      `there is little to restore in ${name}: its converter's step is small beside what cannot be predicted of the signal. The model gives the samples almost as they came.`,
    clipped.length > 0 &&
      `the converter clipped on ${clipped.length > 1 ? "channels" : "channel"} ${listWhole(clipped)}. A sample in such an end bin may be restored to any size beyond it.`,
  ];
  return warnings.filter((warning) => warning !== false);
}
