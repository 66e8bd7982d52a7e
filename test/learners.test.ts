// Baum–Welch and convolutional K-SVD, on signal that is already white.
import { expect, it } from "vitest";
import { compShape, ksvd } from "../host/methods/sorters/comp/ksvd.ts";
import { baumWelch } from "../host/methods/sorters/hmm/baum-welch.ts";
import { Random } from "../host/math/random.ts";
import { Snippets } from "../host/methods/sorters/snippets.ts";
import { addScaled, dot, normalise } from "../host/math/statistics.ts";
import { cellOf, timesOf } from "../host/methods/sorters/sorting/cell.ts";
import { sortWith } from "../host/methods/sorters/sorting/sorting.ts";
import { windowFor } from "../host/methods/sorters/sorting/window.ts";
import { SHAPES } from "../host/io/synthetic/shapes.ts";
import { randomCell, randomTimes, whiteSignal } from "./support/cells.ts";
import { long } from "./support/tiers.ts";

const errorOf = (one, other) => Math.sqrt(1 - dot(one.waveform, other.waveform) ** 2);

/** The cell with a waveform that is off by `error`. */
function blurred(cell, error, random) {
  const away = cell.waveform.map(() => random.normal());
  addScaled(away, cell.waveform, -dot(away, cell.waveform));
  normalise(away);
  return {
    ...cell,
    waveform: cell.waveform.map(
      (value, at) => Math.sqrt(1 - error ** 2) * value + error * away[at],
    ),
  };
}

it.each([1, 2, 3, 4])("Baum–Welch never lowers the likelihood, with seed %i", (seed) => {
  const random = new Random(seed);
  const [length, samples] = [16, 8000];
  const truth = [5, 7].map((amplitude) =>
    randomCell(random, 2 * length, { amplitude, spread: 0.8, chance: 0.01 }),
  );
  const times = randomTimes(random, samples, 0.02, length);
  const onsets = truth.map(({ amplitude, spread }, unit) =>
    times
      .filter((_, at) => at % 2 === unit)
      .map((time) => ({ time, amplitude: amplitude + spread * random.normal() })),
  );
  const signal = whiteSignal(random, [2, samples], truth, onsets);

  let cells = truth.map((cell) => ({ ...blurred(cell, 0.7, random), amplitude: 4, chance: 0.001 }));
  const gains = [];
  for (let iteration = 0, last = -Infinity; iteration < 10; iteration++) {
    const step = baumWelch(signal, cells, { length, phases: 1, margin: Infinity });
    gains.push(step.logLikelihood - last);
    [cells, last] = [step.cells, step.logLikelihood];
  }
  // Matches are rounded to 1/64 of a deviation, which moves a sum over 100 spikes by about 0.3.
  expect(Math.min(...gains)).toBeGreaterThan(-1);
  expect(gains[1]).toBeGreaterThan(100);
  cells.forEach((cell, unit) => expect(errorOf(cell, truth[unit])).toBeLessThan(0.2));
});

// Song et al.'s simulation. Its SNR can be that of the whole signal, or that within a spike, where
// the mean of the snippets at the true times is itself off by more than 0.01.
long.it.each([
  { within: "the signal", perSample: (3 * 40) / 30_000, most: 0.01 },
  { within: "a spike", perSample: 1 / 45, most: 0.03 },
])("K-SVD learns waveforms to $most, at 6 dB within $within", async ({ perSample, most }) => {
  const [rate, seconds, hertz, snrDb] = [30_000, 50, 40, 6];
  const random = new Random(1);
  // Templates of 45 samples, in the kernel's window of 48.
  const window = { ...windowFor(rate), length: 48, tail: 0, lead: 15, phases: 1 };
  const waveforms = SHAPES.map((shape) => {
    const waveform = new Float64Array(48).map((_, at) =>
      at < 45 ? shape((at - 15) / rate)[0] : 0,
    );
    normalise(waveform);
    return waveform;
  });
  // Amplitudes are even from 75 to 125.
  const power = perSample * (100 ** 2 + 50 ** 2 / 12);
  const noise = Math.sqrt(power / 10 ** (snrDb / 10));
  const truth = waveforms.map((waveform) => ({
    waveform,
    amplitude: 100 / noise,
    spread: 14 / noise,
    chance: hertz / rate,
  }));
  const onsets = truth.map(({ chance }) =>
    randomTimes(random, rate * seconds, chance / (1 - 44 * chance), 45).map((time) => ({
      time,
      amplitude: (75 + 50 * random.uniform()) / noise,
    })),
  );
  const signal = whiteSignal(random, [1, rate * seconds], truth, onsets);

  let cells = truth.map((cell) => blurred(cell, 0.4, random));
  for (let iteration = 0; iteration < 20; iteration++)
    cells = ksvd(sortWith(compShape, window, cells, signal));
  const errors = cells.map((cell, unit) => errorOf(cell, truth[unit]));
  expect(Math.max(...errors)).toBeLessThan(most);

  const limits = truth.map((cell, unit) => {
    const alone = whiteSignal(random, [1, rate * seconds], [cell], [onsets[unit]]);
    return errorOf(cellOf(Snippets.cut(alone, timesOf(onsets[unit]), 48), 0), cell);
  });
  expect(Math.max(...limits) > 0.01).toBe(most > 0.01);
});
