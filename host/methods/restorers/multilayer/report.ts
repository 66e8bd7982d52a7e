// Restores the start of a recording with a fitted model, to show that beside its filters.
import { samplesOf } from "../../../io/voltage/memory.ts";
import { sliceSamples } from "../../../io/voltage/select.ts";
import type { Voltage } from "../../../io/voltage/voltage.ts";
import { clamp } from "../../../math/statistics.ts";
import type { VoltageModel } from "../../../model/model.ts";
import { patchedStageOf } from "../../../model/patch.ts";
import type { Samples } from "../../../model/samples.ts";
import type { MultilayerOptions } from "../../../model/stages/multilayer.ts";
import { trace } from "../../../run/whole.ts";
import type { Progress } from "../../../runtime/progress.ts";
import { VoltagePipeline } from "../../../runtime/voltage-pipeline.ts";
import { warningNotes } from "../../warnings.ts";
import { type GroupFigures, type ReportedGroup, multilayerReport } from "./page.ts";
import { groupsOf } from "./stage.ts";
import type { Workbench } from "./workbench.ts";

/** Examples are looked for in this many samples, and each shows this many. */
const SEARCHED_SAMPLES = 2 ** 15;
const EXAMPLE_SAMPLES = 192;

export async function restorerReport(
  model: VoltageModel,
  recordings: readonly Voltage[],
  onProgress?: Progress,
): Promise<string> {
  const voltage = sliceSamples(recordings[0], 0, SEARCHED_SAMPLES);
  const pipeline = await VoltagePipeline.load(model);
  const given = await samplesOf(voltage);
  const restored = await samplesOf(await trace(pipeline, voltage, "restored", { onProgress }));
  const stage = model.stages[patchedStageOf(model)];
  const { length, margin, steps } = stage.options as MultilayerOptions;
  const { groups, validationGainDb } = model.provenance as {
    groups?: GroupFigures[];
    validationGainDb?: number;
  };
  return multilayerReport({
    subtitle: recordings.map(({ name }) => name).join(", "),
    sampleRate: voltage.sampleRate,
    gainDb: validationGainDb,
    notes: [
      ...warningNotes(model),
      `The converter's step is ${Math.max(...model.input.noise)}. Blocks of ${length} samples, with margins of ${margin}, get ${steps} steps of ADMM each.`,
    ],
    groups: Array.from(groupsOf(stage), ({ members, bench }, index) => ({
      channels: members,
      figures: groups?.[index],
      filters: filtersOf(bench),
      example: exampleOf(voltage, given, restored, members, model.input.offsets),
    })),
  });
}

function filtersOf(bench: Workbench): ReportedGroup["filters"] {
  return bench.layers.map(({ channels, filters, taps }, depth) => {
    const all = bench.filtersOf(depth);
    return Array.from({ length: filters }, (_, filter) =>
      Array.from({ length: channels }, (_, channel) => {
        const first = (channel * filters + filter) * taps;
        return [...all.subarray(first, first + taps)];
      }),
    );
  });
}

/** Around the members' largest sample. */
function exampleOf(
  { channels, length, start }: Voltage,
  given: Samples,
  restored: Samples,
  members: readonly number[],
  zeros: readonly number[],
): ReportedGroup["example"] {
  let peak = { channel: members[0], time: 0, size: 0 };
  for (const channel of members) {
    for (let time = 0; time < length; time++) {
      const size = Math.abs(given[time * channels + channel] - zeros[channel]);
      if (size > peak.size) peak = { channel, time, size };
    }
  }
  const count = Math.min(EXAMPLE_SAMPLES, length);
  const first = clamp(peak.time - EXAMPLE_SAMPLES / 2, 0, length - count);
  const cut = (samples: Samples): number[] =>
    Array.from({ length: count }, (_, time) => samples[(first + time) * channels + peak.channel]);
  return {
    channel: peak.channel,
    start: start + first,
    given: cut(given),
    restored: cut(restored),
  };
}
