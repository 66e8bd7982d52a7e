// The weights that a fit starts from.
import type { Random } from "../../../math/random.ts";
import type { FdaOptions } from "../../../model/stages/fda.ts";
import {
  type Block,
  type Blocks,
  blockOf,
  columnsBlock,
  denseWeights,
  noiseBlock,
  perceptronWeights,
} from "../../networks/weights.ts";

/** Small, since whatever a channel's gains start with is noise that training has to remove. */
const FIRST_GAIN = 0.2;

export function firstWeights(options: FdaOptions, random: Random): Blocks {
  return {
    ...conditionerWeights(options, random),
    ...fieldWeights(options, random),
    "readout.weights": frameOf(options),
    "readout.bias": blockOf([options.outputs]),
  };
}

/** η, as latents by outputs. Its columns are orthonormal cosines, so η⁺ is its transpose. */
function frameOf({ latents, outputs }: FdaOptions): Block {
  return blockOf([latents, outputs], (index) => {
    const [row, column] = [Math.floor(index / outputs), index % outputs];
    return Math.sqrt(2 / latents) * Math.cos((Math.PI * (row + 0.5) * (column + 0.5)) / latents);
  });
}

/** Each block starts by passing its tokens on unchanged. */
function conditionerWeights(options: FdaOptions, random: Random): Blocks {
  const { channels, lags, width, depth, hidden, summaries } = options;

  const blocks = Array.from({ length: depth }, (_, block): Blocks => {
    const name = `conditioner.blocks.${block}`;
    return {
      ...(summaries > 0 && {
        [`${name}.mixtures`]: noiseBlock([summaries, channels], 1 / Math.sqrt(channels), random),
      }),
      ...denseWeights(`${name}.query`, width, width, random),
      ...denseWeights(`${name}.key`, width, width, random),
      ...denseWeights(`${name}.value`, width, width, random),
      ...denseWeights(`${name}.merge`, width, width, random, 0),
      ...perceptronWeights(`${name}.perceptron`, [width, hidden, width], random, 0),
    };
  });
  return Object.assign(
    {
      "conditioner.embedding.weights": smoothFilters(lags, width),
      "conditioner.embedding.bias": blockOf([width]),
      "conditioner.gains": noiseBlock([channels, width], FIRST_GAIN, random),
      "conditioner.identities": noiseBlock([channels, width], FIRST_GAIN, random),
    },
    ...blocks,
  );
}

/** Bumps of unit length, which widen with their age. The newest bin is the last. */
function smoothFilters(lags: number, width: number): Block {
  const filters = Array.from({ length: width }, (_, feature) => {
    const centre = 0.8 * lags * (feature / width) ** 2;
    const bump = Array.from({ length: lags }, (_, lag) =>
      Math.exp(-(((lags - 1 - lag - centre) / (0.15 * lags + 0.4 * centre)) ** 2)),
    );
    return bump.map((value) => value / Math.hypot(...bump));
  });
  return columnsBlock(filters);
}

function fieldWeights(options: FdaOptions, random: Random): Blocks {
  const { width, latents, fieldWidth, fieldDepth } = options;
  const sizes = [fieldWidth, fieldWidth, fieldWidth];
  const blocks = Array.from({ length: fieldDepth }, (_, block): Blocks => {
    const name = `field.blocks.${block}`;
    return {
      ...denseWeights(`${name}.scale`, width, fieldWidth, random, 0.3),
      [`${name}.scale.bias`]: blockOf([fieldWidth], () => 0.3),
      ...denseWeights(`${name}.shift`, width, fieldWidth, random),
      ...perceptronWeights(`${name}.perceptron`, sizes, random, 0.3),
    };
  });
  return Object.assign(
    {},
    denseWeights("field.position", latents + 1, fieldWidth, random),
    denseWeights("field.entry", width, fieldWidth, random),
    ...blocks,
    denseWeights("field.exit", fieldWidth, latents, random, 0.1),
  );
}
