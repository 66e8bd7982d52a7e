import type { UnitLabel } from "../../model/ends.ts";
import { InputError } from "../../model/errors.ts";
import type { SpikeTimes } from "../formats/holdings.ts";

/** Spikes in order of time: a sorter's output, or the truth. */
export interface SpikeTrain {
  /** What messages call it: usually its path. */
  readonly name: string;
  /** Undefined when the source does not say. */
  readonly sampleRate: number | undefined;
  /** The index of each spike's largest peak in its recording. */
  readonly samples: Float64Array;
  /** Each spike's unit, as an index into `unitNames`. */
  readonly units: Int32Array;
  readonly unitNames: readonly string[];
  /** The size of each spike's peak in the recording's units, where that is known. */
  readonly amplitudes: Float32Array | undefined;
  /** What a curator, or another sorter, has said of each unit. */
  readonly labels?: readonly (UnitLabel | undefined)[] | undefined;
  /** What went wrong in the run that gave it. */
  readonly warnings?: readonly string[];
}

/** For each unit, the places of its spikes in the train, in order of time. */
export function spikesByUnit(
  { units }: Pick<SpikeTrain, "units">,
  unitCount: number,
): Int32Array[] {
  const counts = new Int32Array(unitCount);
  for (const unit of units) counts[unit]++;
  const places = Array.from(counts, (count) => new Int32Array(count));
  for (let spike = units.length - 1; spike >= 0; spike--) {
    places[units[spike]][--counts[units[spike]]] = spike;
  }
  return places;
}

/** The spikes from sample `from` up to but not including `until`, as a view. */
export function sliceSpikes(train: SpikeTrain, from: number, until: number): SpikeTrain {
  const placeOf = (position: number): number =>
    train.samples.findLastIndex((sample) => sample < position) + 1;
  const [start, end] = [placeOf(from), placeOf(until)];
  return {
    ...train,
    samples: train.samples.subarray(start, end),
    units: train.units.subarray(start, end),
    amplitudes: train.amplitudes?.subarray(start, end),
  };
}

/** The same from a source that may give samples, seconds or both. */
export interface Sorting extends Omit<SpikeTrain, "samples"> {
  readonly samples: Float64Array | undefined;
  readonly seconds: Float64Array | undefined;
  readonly spans: SpikeTimes["spans"];
  readonly described?: SpikeTimes["described"];
}

export function needsRate({ name }: Sorting): never {
  throw new InputError(
    `${name}: it states no sample rate. Give the voltage that was sorted with --recording FILE, or give --rate.`,
  );
}

/** From any sorter's word for it. Others, such as Phy's "unsorted", say nothing. */
export function labelNamed(text: string): UnitLabel | undefined {
  const word = text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/^\W+|\W+$/g, "");
  if (/^(noise|artifact|artefact|bad|reject(ed)?)$/.test(word)) return "noise";
  if (/^(mua|multi[-_ ]?unit)$/.test(word)) return "multi-unit";
  return /^(good|sua|single([-_ ]?unit)?)$/.test(word) ? "good" : undefined;
}
