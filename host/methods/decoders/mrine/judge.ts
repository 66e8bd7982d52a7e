// Scores a stage on the validation bins, with the kernel that will run it.
import { mapArena } from "../../../model/arena-map.ts";
import type { CountsInput } from "../../../model/ends.ts";
import type { Stage } from "../../../model/model.ts";
import { bytesOf } from "../../../model/tensor.ts";
import { joinColumns, sliceSeries } from "../../../io/recording.ts";
import { convertBins } from "../../../runtime/counts-port.ts";
import { MODE_ADAPT, Machine, fastestEngine } from "../../../runtime/machine.ts";
import { fromScore } from "../../../runtime/values.ts";
import { meanR2 } from "../../../evaluate/metrics.ts";
import type { Dataset } from "../dataset.ts";

/** The filters settle on this many bins before the first that is scored. */
const LEAD_BINS = 256;
/** Of all recordings together. */
const SCORED_BINS_MAX = 20_000;

/** Gives the mean R² of any stage that has the shape of `like`. */
export async function judgeOf(
  { parts, lfp, output }: Dataset,
  input: CountsInput,
  like: Stage,
): Promise<(stage: Stage) => number> {
  const map = mapArena([like], 1);
  const machine = await Machine.start([like], map, fastestEngine());
  const stretches = parts.map(({ counts, targets, trainingEnd }, part) => {
    const start = Math.max(trainingEnd - LEAD_BINS, 0);
    const end = Math.min(trainingEnd + Math.ceil(SCORED_BINS_MAX / parts.length), counts.length);
    const own = sliceSeries(counts, start, end);
    return {
      bins: lfp && input.lfp ? joinColumns(own, sliceSeries(lfp[part], start, end)) : own,
      lead: trainingEnd - start,
      truth: sliceSeries(targets, trainingEnd, end).values,
    };
  });
  const truth = stretches.flatMap((stretch) => [...stretch.truth]);

  return ({ tensors }) => {
    const decoded: number[] = [];
    for (const { bins, lead } of stretches) {
      for (const [name, { slot, address }] of map.stages[0].slots)
        if (slot.isSaved) machine.arena.set(bytesOf(tensors[name]), address);
      for (let bin = 0; bin < bins.length; bin++) {
        convertBins(machine.input, bins.values, bin * bins.names.length, 1, input);
        machine.process(1, MODE_ADAPT);
        if (bin < lead) continue;
        machine.output.forEach((score, column) => decoded.push(fromScore(output, column, score)));
      }
    }
    return meanR2(decoded, truth, output.names.length);
  };
}
