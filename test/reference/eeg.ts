// The methods for EEG in float64, from their equations.
const range = (length: number) => Array.from({ length }, (_, at) => at);
const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

/** Welch's, on `length` bins, under a periodic Hann window with a norm of 1. */
export function welch(signal: number[], length: number, hop = Math.max(length >> 1, 1)): number[] {
  const level = sum(signal) / signal.length;
  const window = range(length).map((at) =>
    length === 1 ? 1 : 1 - Math.cos((2 * Math.PI * at) / length),
  );
  const energy = sum(window.map((weight) => weight ** 2));
  const starts = range(Math.floor((signal.length - length) / hop) + 1).map((at) => at * hop);
  return range(length).map((bin) => {
    const waves = [Math.cos, Math.sin].map((wave) =>
      window.map((weight, at) => weight * wave((2 * Math.PI * bin * at) / length)),
    );
    let total = 0;
    for (const start of starts)
      for (const wave of waves)
        total +=
          wave.reduce((own, weight, at) => own + weight * (signal[start + at] - level), 0) ** 2;
    return total / starts.length / energy;
  });
}

/** The centred signal through the inverse DFT of √(R / P), made causal. */
export function psdNormalised(signal: number[], powers: number[], reference: number[]): number[] {
  const { length } = powers;
  const level = sum(signal) / signal.length;
  const taps = range(length).map(
    (tap) =>
      sum(
        powers.map(
          (power, bin) =>
            Math.sqrt(reference[bin] / power) *
            Math.cos((2 * Math.PI * bin * (tap - (length - 1) / 2)) / length),
        ),
      ) / length,
  );
  return signal.map((_, at) =>
    sum(taps.map((weight, tap) => (at < tap ? 0 : weight * (signal[at - tap] - level)))),
  );
}

/** |H|² of a Butterworth band-pass of fourth order, after the bilinear transform. */
export function bandGain(hertz: number, band: number[], rate: number): number {
  const [own, low, high] = [hertz, ...band].map((value) => Math.tan((Math.PI * value) / rate));
  return 1 / (1 + ((own ** 2 - low * high) / (own * (high - low))) ** 4);
}

/** SGConv's kernel in one direction: piece i is its weights, each held for 2^max(i − 1, 0) places, times 0.5^i. */
export function staircase(pieces: number[][]): number[] {
  return pieces.flatMap((weights, piece) =>
    weights.flatMap((weight) => Array(2 ** Math.max(piece - 1, 0)).fill(weight * 0.5 ** piece)),
  );
}
