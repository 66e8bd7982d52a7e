// A large cell whose shape varies defeats the search: its waveforms end up on different lobes of its spikes, or
// share them. But its spikes are plain to see. So they are timed afresh on the recording, and its waveforms rebuilt.
import { groupBy } from "../../../math/group-by.ts";
import { Random } from "../../../math/random.ts";
import { medianOf, sumBy, times } from "../../../math/statistics.ts";
import { maxBy } from "../../../math/vectors.ts";
import { timesOf } from "./cell.ts";
import { strongest } from "./events.ts";
import type { GroupTask } from "./learner.ts";
import { rawWaveform } from "./raw-waveform.ts";
import type { Sorting } from "./sorting.ts";
import { SPILL_MARKED, labelsOf } from "./spill.ts";
import { type Train, divided, fitTrains, unblanked, withoutFaint } from "./trains.ts";

const SPIKES_MAX = 300;
/** A spike's peak is sought this far from where a waveform put it, and no two peaks are closer. */
const REACH_SECONDS = 0.0013;
/** Of the median peak. Anything smaller is a side lobe. */
const PEAK_SHARE_MIN = 0.35;
/** Only a cell of this many SDs has peaks that are plain to see. */
const AMPLITUDE_MIN = 20;
const SPIKES_MIN = 10;

/** Each cell must have a spike. With `keepsWhole`, such a cell gets one waveform. */
export function withVariableCells(sorting: Sorting, task: GroupTask, keepsWhole: boolean): Sorting {
  const { cells, onsets, window, signal } = sorting;
  const labels = labelsOf(cells, window.length);
  const isVariable = (unit: number): boolean =>
    (cells[unit].spill ?? 0) >= SPILL_MARKED && cells[unit].amplitude >= AMPLITUDE_MIN;
  const variable = groupBy([...cells.keys()], (unit) => labels[unit])
    .filter((family) => family.some(isVariable))
    .map((family) => family.filter((unit) => cells[unit].spill));
  if (variable.length === 0) return sorting;

  const ground = { signal, window, isCrowded: false };
  const wholes = variable.map((family): Train => {
    const peaks = peaksOf(
      family.flatMap((unit) => timesOf(onsets[unit], window.lead)),
      task,
    );
    return {
      owner: family[0],
      times: unblanked(
        ground,
        peaks.map((peak) => peak - window.lead),
      ),
    };
  });
  if (wholes.some((whole) => whole.times.length < SPIKES_MIN)) return sorting;
  const others = [...cells.keys()].filter((unit) => !variable.flat().includes(unit));
  const steady = others.map((owner) => ({ owner, times: timesOf(onsets[owner]) }));
  const trains = withoutFaint(ground, [...wholes, ...steady], (train) => wholes.includes(train));
  return fitTrains(ground, keepsWhole ? trains : divided(ground, trains, new Random(task.seed)));
}

/** The peaks near some times, on the channel and the side where they are largest in all. */
function peaksOf(
  near: readonly number[],
  { raw, filtered, input: { sampleRate } }: GroupTask,
): number[] {
  const reach = Math.round(REACH_SECONDS * sampleRate);
  const sorted = [...near].sort((one, other) => one - other);
  const { channel } = rawWaveform(raw, sorted, sampleRate, SPIKES_MAX);
  const sides = [-1, 1].map((sign) => {
    const sizeAt = (at: number): number => sign * (filtered[channel][at] ?? 0);
    const tops = sorted.map((time) =>
      maxBy(
        times(2 * reach + 1, (at) => Math.round(time) - reach + at),
        sizeAt,
      ),
    );
    const events = [...new Set(tops)]
      .filter((time) => sizeAt(time) >= Math.max(sizeAt(time - 1), sizeAt(time + 1)))
      .sort((one, other) => one - other)
      .map((time) => ({ time, size: sizeAt(time), kind: sign }));
    const apart = strongest(events, reach);
    const least = PEAK_SHARE_MIN * medianOf(apart.map(({ size }) => size));
    return apart.filter(({ size }) => size >= least);
  });
  const peaks = maxBy(sides, (side) => sumBy(side, ({ size }) => size ** 2)).map(
    ({ time }) => time,
  );
  // The high-pass moves a peak.
  const { offset } = rawWaveform(raw, peaks, sampleRate, SPIKES_MAX);
  return peaks.map((peak) => peak + offset);
}
