// The U-Net as jax-js traces it, which is what assembly/eeg/usleep streams. Frames are time × people × crops × channels.
import { nn, numpy as np } from "@jax-js/jax";
import { type UsleepOptions, inputsOf } from "../../../model/stages/usleep.ts";
import { logitsOf } from "../network.ts";
import { type Graph, type Reader, delayed, dense } from "../../networks/graph.ts";
import { type Blocks, blockOf, denseWeights } from "../../networks/weights.ts";
import type { Random } from "../../../math/random.ts";
import { psdNorm } from "./psdnorm-layer.ts";

/** The start of a crop has too little past, and is left out of its mean. */
const SETTLING_SHARE = 0.2;

export function freshWeights(options: UsleepOptions, random: Random): Blocks {
  const { levels, classes } = options;
  const layers = levels.flatMap(({ width, reach }, depth) => {
    const { above, joined } = inputsOf(options, depth);
    return [
      denseWeights(`levels.${depth}.encoder`, reach * above, width, random),
      denseWeights(`levels.${depth}.decoder`, joined, width, random),
    ];
  });
  return Object.assign(
    {
      "classifier.gains": blockOf([levels[0].width], () => 1),
      "classifier.offsets": blockOf([levels[0].width]),
    },
    denseWeights("classifier.readout", levels[0].width, classes, random, 0.1),
    ...layers,
  );
}

/** The top level's decoded frames. `normalise` is given each level's activations. */
export function decodedOf(
  weight: Reader,
  levels: UsleepOptions["levels"],
  input: np.Array,
  normalise: (frames: np.Array, taps: number, depth: number) => np.Array,
  depth = 0,
): np.Array {
  const { reach, taps } = levels[depth];
  const history = Array.from({ length: reach }, (_, lag) => delayed(input.ref, lag));
  input.dispose();
  const active = nn.relu(dense(weight, `levels.${depth}.encoder`, np.concatenate(history, -1)));
  let joined = taps ? normalise(active, taps, depth) : active;
  if (depth < levels.length - 1) {
    const [frames, ...rest] = joined.shape;
    const pairs = np.split(joined.ref.reshape([frames / 2, 2, -1]), 2, 1);
    const pooled = np.maximum(pairs[0], pairs[1]).reshape([frames / 2, ...rest]);
    const below = decodedOf(weight, levels, pooled, normalise, depth + 1);
    const rows = below.reshape([frames / 2, 1, -1]);
    // A frame from below is known once the second of its pair is.
    const doubled = np.concatenate([rows.ref, rows], 1).reshape([frames, ...rest.slice(0, -1), -1]);
    joined = np.concatenate([joined, delayed(doubled, 1)], -1);
  }
  return nn.relu(dense(weight, `levels.${depth}.decoder`, joined));
}

/** A row for each crop of "frames". With `isPooled`, all people share their statistics. */
export function logitsGraph(options: UsleepOptions, isPooled: boolean): Graph<np.Array> {
  return (weight, batch) => {
    const frames = batch("frames");
    const [length, , , channels] = frames.shape;
    const input = isPooled ? frames.reshape([length, 1, -1, channels]) : frames;
    const decoded = decodedOf(weight, options.levels, input, (own, taps) => psdNorm(own, taps));
    const settled = decoded
      .reshape([length, -1])
      .slice([Math.round(SETTLING_SHARE * length), length]);
    return logitsOf(weight, settled.mean(0).reshape([-1, options.levels[0].width]));
  };
}
