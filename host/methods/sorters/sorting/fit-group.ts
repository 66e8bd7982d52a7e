// Fits one group of channels. It needs nothing of any other, so groups are fitted in threads.
import { mix } from "../../../math/correlate.ts";
import { Random } from "../../../math/random.ts";
import { MEDIAN_OVER_DEVIATION, noiseDeviation } from "../../../math/statistics.ts";
import type { Unit } from "../../../model/ends.ts";
import { NOISE_ONE } from "../../../model/stages/sorter.ts";
import { Calm } from "../../frontend/calm.ts";
import { lowPass } from "../../frontend/filters.ts";
import { decorrelate } from "../../frontend/mixing.ts";
import type { Whitener } from "../../frontend/stage.ts";
import { type Whitened, Whitening } from "../../frontend/whitening.ts";
import { type Cell, timesOf } from "./cell.ts";
import type { Quality } from "./clusters.ts";
import { findCrowd } from "./crowd.ts";
import { Discovery } from "./discover.ts";
import type { Finished, GroupTask, Learner } from "./learner.ts";
import { project } from "./projection.ts";
import { confusionsOf, withNoiseErrors } from "./quality.ts";
import { describeUnits } from "./raw-waveform.ts";
import { gentleSharpener } from "./sharpen.ts";
import { withSpikes } from "./sorting.ts";
import { GREEDY } from "./tools.ts";
import { windowFor } from "./window.ts";

export interface Found {
  readonly cell: Cell;
  readonly unit: Unit;
  /** The onsets of its spikes, in order. */
  readonly times: readonly number[];
  /** Whether it peaks in the core. */
  readonly isCentral: boolean;
  readonly notes?: unknown;
}

export interface FittedGroup {
  readonly channels: readonly number[];
  /** One for the whole group or, if it overlaps others, one for each channel. */
  readonly whiteners: readonly Whitener[];
  /** If it overlaps others: from its whiteners' outputs to the channels that its cells lie on. */
  readonly mixing: readonly Float64Array[] | undefined;
  /** The noise level of each of those channels. */
  readonly levels: readonly number[];
  /** The largest first. */
  readonly found: readonly Found[];
  readonly notes: unknown;
}

export async function fitGroup(task: GroupTask, learner: Learner): Promise<FittedGroup> {
  const { channels, filtered, limits, singles } = task;
  const calm = new Calm(filtered, task.input.sampleRate);
  const discovered = singles
    ? discoverShared(task, singles, calm)
    : await discoverApart(task, learner, calm);
  const { sorting, cells = sorting.cells, whitened, notes, cellNotes } = discovered;
  const errors = discovered.confusions.map((own, at) =>
    withNoiseErrors(own, cells[at], sorting.window.length),
  );
  const found = describeUnits(task, sorting, errors, calm.seconds)
    .map((unit, at) => ({
      unit,
      cell: cells[at],
      notes: cellNotes?.[at],
      times: timesOf(sorting.onsets[at]),
      isCentral: task.core.includes(channels.indexOf(unit.channel)),
    }))
    .sort((one, other) => Math.abs(other.unit.peak) - Math.abs(one.unit.peak));
  const whitenerOf = (own: Whitened, start: number): Whitener => ({
    channels: channels.slice(start, start + own.signal.length),
    limits: limits.slice(start, start + own.signal.length),
    filters: own.filters,
    levels: levelsOf(own),
  });
  return {
    channels,
    whiteners: (singles ?? [whitened]).map(whitenerOf),
    mixing: singles && whitened.filters,
    levels: levelsOf(whitened),
    found,
    notes,
  };
}

type Discovered = Finished & { whitened: Whitened; confusions: Quality[] };

async function discoverApart(task: GroupTask, learner: Learner, calm: Calm): Promise<Discovered> {
  const { raw, filtered, highHz, seed } = task;
  const { sampleRate } = calm;
  const whitening = new Whitening(filtered, calm, lowPass(highHz, sampleRate));
  const site = { raw, whitened: whitening.guess(), whitening, sampleRate };
  const { sorting: all, whitened } = new Discovery(site, learner, new Random(seed)).run();
  const sorting = withSpikes(all);
  const finish = sorting.cells.length > 0 ? learner.finish : undefined;
  const finished = (await finish?.(sorting, task, whitened)) ?? { sorting };
  return { ...finished, whitened, confusions: confusionsOf(finished.sorting, task) };
}

/** Every sorter learns by K-SVD here. Baum–Welch takes one spike at a time, and few come alone. */
function discoverShared(task: GroupTask, singles: readonly Whitened[], calm: Calm): Discovered {
  const { raw, core, seed } = task;
  const { sampleRate } = calm;
  const [window, random] = [windowFor(sampleRate), new Random(seed)];
  const whitened = decorrelate(singles, calm);
  const crowd = findCrowd(whitened.signal, window, sampleRate, random);
  const { rows, undoing } = gentleSharpener(crowd, singles.length, window.length);
  const sharpened = { ...whitened, signal: mix(whitened.signal, rows) };
  const site = { raw, whitened: sharpened, sampleRate, core };
  const first = crowd.map((cell) => project(cell, rows));
  const sorting = withSpikes(new Discovery(site, GREEDY, random).run(first).sorting);
  const cells = sorting.cells.map((cell) => project(cell, undoing));
  const onsets = sorting.onsets.map((own, unit) => {
    const gain = cells[unit].amplitude / sorting.cells[unit].amplitude;
    return own.map(({ time, amplitude }) => ({ time, amplitude: gain * amplitude }));
  });
  const confusions = confusionsOf(sorting, task);
  return { sorting: { ...sorting, cells, onsets }, whitened, confusions };
}

function levelsOf({ signal }: Whitened): number[] {
  return signal.map((samples) => MEDIAN_OVER_DEVIATION * (noiseDeviation(samples) || NOISE_ONE));
}
