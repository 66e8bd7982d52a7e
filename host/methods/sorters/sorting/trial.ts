// Runs a fitted sorter over its own excerpt, so that what is said of its units is true of what it reports.
import { mapArena } from "../../../model/arena-map.ts";
import type { Stage } from "../../../model/model.ts";
import type { SpikeTrain } from "../../../io/spikes/spike-train.ts";
import { MODE_ADAPT, MODE_MEASURE, Machine } from "../../../runtime/machine.ts";
import { visitSpikes } from "../../../runtime/spike-port.ts";
import { type Excerpt, feed } from "../../frontend/excerpt.ts";
import { hopFor } from "../../frontend/stage.ts";
import type { AssembledGroup } from "./assemble.ts";
import { secondsToMeasure, setLimits } from "./review.ts";

const BLOCK = 256;
/** A wider recording is run once, so its units' metrics include the few spikes that the limits would withhold. */
const TWICE_CHANNELS_MAX = 64;

interface Trial {
  /** With the excerpt's pieces end to end, and in the kernel's amplitudes. Its times all lag by the sorter's delay. */
  readonly spikes: SpikeTrain;
  /** With `MODE_MEASURE`: for each unit of a matcher, the misfit of each spike, or −1 for one in a burst of noise. */
  readonly misfits: readonly (readonly number[])[];
}

/** Sets a matcher's limits of misfit, in place, and gives the spikes that the stages then report. */
export async function calibrate(
  excerpt: Excerpt,
  stages: readonly Stage[],
  groups: readonly AssembledGroup[],
): Promise<SpikeTrain> {
  const units = groups.flatMap((group) => group.units);
  const count = groups[0]?.numbering?.count ?? units.length;
  const last = stages[stages.length - 1];
  if ("review" in last.options && groups.length > 0) {
    const isWide = excerpt.input.offsets.length > TWICE_CHANNELS_MAX;
    const seconds = isWide ? Infinity : secondsToMeasure(units);
    const { spikes, misfits } = await runTrial(excerpt, stages, count, MODE_MEASURE, seconds);
    setLimits(last, groups, misfits);
    if (isWide) return spikes;
  }
  return (await runTrial(excerpt, stages, count)).spikes;
}

/** Given `secondsMax`, it runs the start of each piece. */
async function runTrial(
  excerpt: Excerpt,
  stages: readonly Stage[],
  unitCount: number,
  mode = 0,
  secondsMax = Infinity,
): Promise<Trial> {
  const { sampleRate } = excerpt.input;
  const hop = hopFor(sampleRate);
  const found: { sample: number; unit: number; amplitude: number }[] = [];
  const misfits = Array.from({ length: unitCount }, (): number[] => []);
  const map = mapArena(stages, BLOCK);
  let start = 0;
  const share = Math.min((secondsMax * sampleRate) / excerpt.length, 1);
  for (const { voltage, from, until } of excerpt.pieces) {
    const piece = { voltage, from, until: from + Math.round(share * (until - from)) };
    const machine = await Machine.start(stages, map, "simd");
    let first = start;
    for await (const frames of feed(machine.input, piece, excerpt.input, BLOCK)) {
      const hops = machine.process(frames, MODE_ADAPT | mode);
      visitSpikes(
        machine.outputOf(stages.length - 1),
        hops,
        hop,
        (unit, time, misfit, amplitude) => {
          found.push({ sample: Math.round(first + time), unit, amplitude });
          misfits[unit].push(misfit);
        },
      );
      first += hops * hop;
    }
    start += piece.until - piece.from;
  }
  found.sort((one, other) => one.sample - other.sample);
  const spikes = {
    name: excerpt.name,
    sampleRate,
    samples: Float64Array.from(found, ({ sample }) => sample),
    units: Int32Array.from(found, ({ unit }) => unit),
    unitNames: misfits.map((_, unit) => String(unit)),
    amplitudes: Float32Array.from(found, ({ amplitude }) => amplitude),
  };
  return { spikes, misfits };
}
