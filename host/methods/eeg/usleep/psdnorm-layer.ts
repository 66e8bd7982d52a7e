// PSDNorm as jax-js traces it. Frames are time × people × crops × channels, and each person's crops share their statistics.
import { lax, numpy as np } from "@jax-js/jax";
import { along, constant, delayed } from "../../networks/graph.ts";
import { GAIN_MAX, analysisOf, synthesisOf } from "../normaliser.ts";

const POWER_FLOOR = 1e-12;

/** Welch's, over segments that do not overlap: frequencies × people × channels. */
function spectraOf(centred: np.Array, taps: number): np.Array {
  const [frames, people, crops, channels] = centred.shape;
  if (taps === 1) return np.square(centred).mean([0, 2]).reshape([1, people, channels]);
  const segments = Math.floor(frames / taps);
  const analysis = analysisOf(taps).flat();
  const cut = centred
    .slice([0, segments * taps])
    .reshape([segments, taps, -1])
    .transpose([1, 0, 2]);
  const parts = np.matmul(
    constant([taps + 1, taps], (at) => analysis[at]),
    cut.reshape([taps, -1]),
  );
  const powers = np
    .square(parts)
    .reshape([(taps + 1) / 2, 2 * segments, people * crops * channels])
    .sum(1);
  return powers.reshape([-1, people, crops, channels]).mean(2).div(segments);
}

/** √R for a batch: the mean of its people's roots, at a power of 1. No gradient enters it. */
function barycentreOf(spectra: np.Array, taps: number): np.Array {
  const roots = np.sqrt(lax.stopGradient(spectra).add(POWER_FLOOR)).mean(1, { keepdims: true });
  const shares = constant([(taps + 1) / 2, 1, 1], (bin) => synthesisOf(taps)[0][bin]);
  return roots.ref.div(np.sqrt(np.square(roots).mul(shares).sum(0, { keepdims: true })));
}

/** Causal, and so (taps − 1) / 2 frames late. `referenceOf` gives √R. */
export function psdNorm(frames: np.Array, taps: number, referenceOf = barycentreOf): np.Array {
  const [, people, , channels] = frames.shape;
  const centred = frames.ref.sub(frames.mean([0, 2], { keepdims: true }));
  const spectra = spectraOf(centred.ref, taps);
  const ratios = referenceOf(spectra.ref, taps).div(np.sqrt(spectra.add(POWER_FLOOR)));
  const gains = np.clip(ratios, 1 / GAIN_MAX, GAIN_MAX);
  const [bins, synthesis] = [(taps + 1) / 2, synthesisOf(taps).flat()];
  const inverse = constant([bins, bins], (at) => synthesis[at]);
  const filters = np.split(along(inverse, gains.reshape([bins, people, 1, channels])), bins);
  const centre = bins - 1;
  const terms = filters.map((filter, tap) => {
    const late = delayed(centred.ref, centre + tap);
    return filter.mul(tap === 0 ? late : late.add(delayed(centred.ref, centre - tap)));
  });
  centred.dispose();
  return terms.reduce((sum, term) => sum.add(term));
}
