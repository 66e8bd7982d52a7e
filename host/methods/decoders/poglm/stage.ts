// Fitted weights as a stage, with what its outputs mean and where its surprise score reaches 1.
import { sigmoid, sumOf } from "../../../math/statistics.ts";
import { packed } from "../../../math/wasm.ts";
import type { CountsInput, ValuesOutput } from "../../../model/ends.ts";
import type { Stage } from "../../../model/model.ts";
import { type PoglmOptions, SURPRISE_NAMES, hiddenDelayOf } from "../../../model/stages/poglm.ts";
import { Pipeline } from "../../../runtime/pipeline.ts";
import { centredOutputs } from "../../networks/outputs.ts";
import { type Block, type Blocks, blockFrom, createNetwork } from "../../networks/weights.ts";
import type { Corpus } from "./corpus.ts";
import { RATE_MIN, REST, basisOf } from "./design.ts";

/** As in assembly/decoders/poglm: the scores of a hidden rate of 1, and of a rate of its channel's scale. */
const [HIDDEN_GAIN, RATE_GAIN] = [256, 8];
/** Nats, which resolves the surprise to 10⁻⁴ and holds it to 128. */
const SURPRISE_DEVIATION = 0.25;
/** The chance of a false alarm in a steady recording is under e to the minus this. */
const ALARM_NATS = 14;
/** Real recordings wander, and that is not news. */
const WANDER_FACTOR = 3;
/** Of the averages' span: how long they are run before they are measured. */
const SETTLING_SPANS = 3;

export function outputOf(
  { latents }: PoglmOptions,
  { channelNames }: CountsInput,
  { scales }: Corpus,
): ValuesOutput {
  const hidden = Array.from({ length: latents }, (_, unit) => `hidden_${unit}`);
  const names = [...SURPRISE_NAMES, ...hidden, ...channelNames.map((name) => `next_${name}`)];
  const deviation = [
    SURPRISE_DEVIATION,
    1,
    ...hidden.map(() => 1 / HIDDEN_GAIN),
    ...Array.from(scales, (scale) => scale / RATE_GAIN),
  ];
  return { kind: "values", target: "", ...centredOutputs(names, deviation) };
}

/** `limit` is the deviance of the averages, in nats a channel, that scores 1. */
export function stageOf(
  options: PoglmOptions,
  weights: Blocks,
  { inlet, means, scales }: Corpus,
  limit: number,
): Stage {
  const levels = (counts: Float32Array): Block =>
    blockFrom(counts.map((count) => count * inlet.scale));
  const first = (weights["hidden.incoming.bias"]?.values ?? []).map((own) => sigmoid(own) - REST);
  const bias = weights["coupling.bias"].values.map((own, at) => {
    const outgoing = (unit: number): number =>
      weights["hidden.outgoing.weights"].values[unit * options.channels + at];
    return own + basisOf(weights)[0] * sumOf([...first].map((rate, unit) => rate * outgoing(unit)));
  });
  const restingRates = scales.map(
    (scale, at) => scale * (Math.log1p(Math.exp(bias[at])) + RATE_MIN),
  );
  const perChannel = 1 / (inlet.scale * options.channels);
  const rows = {
    gains: blockFrom(inlet.gains),
    offsets: blockFrom(inlet.gains.map((gain, channel) => -gain * inlet.means[channel])),
    basis: blockFrom(basisOf(weights)),
    "surprise.scales": levels(scales),
    "surprise.gains": blockFrom([perChannel / SURPRISE_DEVIATION, perChannel / limit]),
    "surprise.rates": levels(restingRates),
    "surprise.meanCounts": levels(means),
    "surprise.meanRates": levels(means),
  };
  const shape = { method: "poglm", options } as const;
  const others = { ceiling: inlet.ceiling, ...restingState(options, weights, first) };
  return createNetwork(shape, { ...weights, ...rows }, others);
}

/** Before the first bin the history is at its mean, where a drive is its bias. */
function restingState(
  options: PoglmOptions,
  weights: Blocks,
  firstRates: ArrayLike<number>,
): Record<string, Float32Array> {
  if (options.latents === 0) return {};
  const [width, { values }] = [packed(options.latents), weights["hidden.past.bias"]];
  const filled = (columns: number, valueAt: (at: number) => number | undefined): Float32Array =>
    new Float32Array(columns * width).map((_, at) => valueAt(at) ?? 0);
  return {
    "hidden.expected": filled(options.lags, (at) => firstRates[at]),
    "hidden.drives": filled(hiddenDelayOf(options) + 2, (at) => values[at % width]),
  };
}

/**
 * From weights that have not been fitted to the validation bins. In a steady recording the deviance
 * is its usual level times χ²(n) / n for n channels, whose tail is by Laurent and Massart's bound.
 */
export async function limitOf(
  options: PoglmOptions,
  weights: Blocks,
  corpus: Corpus,
  input: CountsInput,
): Promise<number> {
  const { channels, followQ24 } = options;
  const share = followQ24 / 2 ** 24;
  const poissonLevel = share / (2 - share) / 2;
  // The scores must stay in their range, for signals in any unit.
  const unit = poissonLevel * Math.max(1, ...corpus.means);
  const output = outputOf(options, input, corpus);
  const stages = [stageOf(options, weights, corpus, unit)];
  let [sum, bins] = [0, 0];
  for (const { train, start, end } of corpus.validation) {
    const pipeline = await Pipeline.load({ input, output, stages, provenance: {} });
    for (let bin = Math.max(start - Math.ceil(SETTLING_SPANS / share), 0); bin < end; bin++) {
      const [, score] = pipeline.step(train.counts.subarray(bin * channels, (bin + 1) * channels));
      if (bin >= start) [sum, bins] = [sum + score, bins + 1];
    }
    pipeline.close();
  }
  const usual = Math.max((unit * sum) / bins, input.scale === 1 ? poissonLevel : unit / 2 ** 12);
  const tail = ALARM_NATS / corpus.inlet.means.filter((mean) => mean > 0).length;
  return WANDER_FACTOR * usual * (1 + 2 * Math.sqrt(tail) + 2 * tail);
}
