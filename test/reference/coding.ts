// Convolutional sparse coding of one channel over a whole signal, in float64, with no shortcut.
type Rows = readonly Float64Array[];

/** Changes the codes in place. It is given the step's index. */
export type Prox = (codes: Rows, step: number) => void;

/** y − Σ h ∗ x. */
export function residualOf(signal: Float64Array, filters: Rows, codes: Rows): Float64Array {
  const residual = signal.slice();
  filters.forEach((filter, row) =>
    codes[row].forEach((code, onset) => code !== 0 && addAtom(residual, filter, onset, -code)),
  );
  return residual;
}

function addAtom(signal: Float64Array, filter: Float64Array, onset: number, size: number): void {
  for (let tap = 0; tap < filter.length; tap++) signal[onset + tap] += size * filter[tap];
}

function matchOf(signal: Float64Array, filter: Float64Array, onset: number): number {
  let sum = 0;
  for (let tap = 0; tap < filter.length; tap++) sum += filter[tap] * signal[onset + tap];
  return sum;
}

function zerosFor(signal: Float64Array, filters: Rows): Float64Array[] {
  return filters.map(({ length }) => new Float64Array(signal.length - length + 1));
}

/** From zero codes, with steps of 1 / `bound`. Channels share the filters, and their rows follow each other. */
export function fista(
  signals: Rows,
  filters: Rows,
  bound: number,
  steps: number,
  prox: Prox,
): Rows {
  let codes = signals.flatMap((signal) => zerosFor(signal, filters));
  let [before, pace] = [codes, 0];
  for (let step = 0; step < steps; step++) {
    const nextPace = (1 + Math.sqrt(1 + 4 * pace ** 2)) / 2;
    const momentum = (pace - 1) / nextPace;
    const points = codes.map((own) => own.slice());
    points.forEach((own, row) => {
      for (let at = 0; at < own.length; at++) own[at] += momentum * (own[at] - before[row][at]);
    });
    signals.forEach((signal, channel) => {
      const own = points.slice(channel * filters.length, (channel + 1) * filters.length);
      const residual = residualOf(signal, filters, own);
      own.forEach((point, row) => {
        for (let at = 0; at < point.length; at++)
          point[at] += matchOf(residual, filters[row], at) / bound;
      });
    });
    prox(points, step);
    [before, codes, pace] = [codes, points, nextPace];
  }
  return codes;
}

/** Soft thresholding, for codes that are never negative. */
export function shrinkBy(threshold: number): Prox {
  return (codes) => {
    for (const own of codes)
      for (let at = 0; at < own.length; at++) own[at] = Math.max(own[at] - threshold, 0);
  };
}

export function logObjective(kept: number, norm: number, alpha: number, beta: number): number {
  return beta * alpha * Math.log1p(kept / alpha) + (kept - norm) ** 2 / 2;
}

/** The log penalty's map on each onset's norm: the better of zero and the larger stationary point. */
export function shrinkColumnsBy(
  alphaAt: (step: number, onset: number) => number,
  beta: number,
): Prox {
  return (codes, step) =>
    codes[0].forEach((_, onset) => {
      const [norm, alpha] = [Math.hypot(...codes.map((own) => own[onset])), alphaAt(step, onset)];
      const kept = (norm - alpha + Math.sqrt((norm + alpha) ** 2 - 4 * alpha * beta)) / 2;
      const isKept = kept > 0 && logObjective(kept, norm, alpha, beta) < norm ** 2 / 2;
      for (const own of codes) own[onset] *= isKept ? kept / norm : 0;
    });
}

/** The least of ½‖y − Hx‖² + penalty ‖x‖₁, by coordinate descent on filters of norm 1. */
export function lassoMinimum(signal: Float64Array, filters: Rows, penalty: number): number {
  const [codes, residual] = [zerosFor(signal, filters), signal.slice()];
  for (let most = Infinity; most > 1e-9;) {
    most = 0;
    codes.forEach((own, row) =>
      own.forEach((code, onset) => {
        const free = code + matchOf(residual, filters[row], onset);
        own[onset] = Math.sign(free) * Math.max(Math.abs(free) - penalty, 0);
        addAtom(residual, filters[row], onset, code - own[onset]);
        most = Math.max(most, Math.abs(code - own[onset]));
      }),
    );
  }
  const mass = codes.flatMap((own) => [...own]).reduce((sum, code) => sum + Math.abs(code), 0);
  return matchOf(residual, residual, 0) / 2 + penalty * mass;
}

export interface Spike {
  readonly unit: number;
  readonly time: number;
  readonly amplitude: number;
}

/** The plain read-out: each unit's codes within a sample of their peak are one spike, if they come to `least`. */
export function mergedSpikes(codes: Rows, least: number): Spike[] {
  return codes.flatMap((own, unit) =>
    [...own.keys()].flatMap((time) => {
      const [before = 0, after = 0] = [own[time - 1], own[time + 1]];
      const amplitude = before + own[time] + after;
      return own[time] > before && own[time] >= after && amplitude > least
        ? { unit, time, amplitude }
        : [];
    }),
  );
}

/** What every unit's spikes are like: amplitudes from N(usual, spread²), and −log of their chance. */
export interface Prior {
  readonly usual: number;
  readonly spread: number;
  readonly cost: number;
}

/** The read-out by likelihood: in turn, each peak of the codes gives way to the best of no, one or two spikes. */
export function resolvedSpikes(
  signal: Float64Array,
  filters: Rows,
  found: Rows,
  reach: number,
  prior: Prior,
): Spike[] {
  const codes = found.map((own) => own.slice());
  const residual = residualOf(signal, filters, codes);
  const energyAt = (onset: number): number =>
    codes.reduce((sum, own) => sum + (own[onset] ?? 0) ** 2, 0);
  const spikes: Spike[] = [];
  for (let centre = 0; centre < codes[0].length; centre++) {
    if (energyAt(centre) === 0) continue;
    const onsets = Array.from({ length: 2 * reach + 1 }, (_, at) => centre - reach + at).filter(
      (onset) => onset >= 0 && onset < codes[0].length,
    );
    if (onsets.some((onset) => energyAt(onset) > energyAt(centre))) continue;
    codes.forEach((own, row) => {
      for (
        let onset = Math.max(centre - 4 * reach, 0);
        onset <= onsets[onsets.length - 1];
        onset++
      ) {
        addAtom(residual, filters[row], onset, own[onset]);
        own[onset] = 0;
      }
    });
    for (const spike of likeliest(residual, filters, onsets, prior)) {
      addAtom(residual, filters[spike.unit], spike.time, -spike.amplitude);
      spikes.push(spike);
    }
  }
  return spikes;
}

/** Maximises aᵀc − ½ aᵀGa − ½ ‖a − usual‖² / spread² − cost for each spike. */
function likeliest(residual: Float64Array, filters: Rows, onsets: number[], prior: Prior): Spike[] {
  const { usual, spread, cost } = prior;
  const [pull, diagonal] = [usual / spread ** 2, 1 + 1 / spread ** 2];
  const atoms = filters.flatMap((filter, unit) =>
    onsets.map((time) => ({ unit, time, drive: matchOf(residual, filter, time) + pull })),
  );
  let best = { gain: 0, spikes: [] as Spike[] };
  const consider = (chosen: typeof atoms, amplitudes: number[]): void => {
    const gain = chosen.reduce(
      (sum, { drive }, at) => sum + (drive * amplitudes[at] - pull * usual) / 2 - cost,
      0,
    );
    if (gain <= best.gain || Math.min(...amplitudes) <= usual / 4) return;
    const spikes = chosen.map(({ unit, time }, at) => ({ unit, time, amplitude: amplitudes[at] }));
    best = { gain, spikes };
  };
  for (const one of atoms) {
    consider([one], [one.drive / diagonal]);
    for (const other of atoms.filter(({ unit }) => unit > one.unit)) {
      const overlap = filters[one.unit].reduce(
        (sum, value, tap) => sum + value * (filters[other.unit][tap + one.time - other.time] ?? 0),
        0,
      );
      const solved = (own: number, rest: number): number =>
        (diagonal * own - overlap * rest) / (diagonal ** 2 - overlap ** 2);
      consider([one, other], [solved(one.drive, other.drive), solved(other.drive, one.drive)]);
    }
  }
  return best.spikes;
}
