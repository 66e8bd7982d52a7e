// What fda's quick and long tests both measure, and the rivals of its alignment.
import { type Model, Pipeline, type Recording } from "../../host/index.ts";
import { restandardised } from "../../host/methods/decoders/fda/drift.ts";
import { likelihoodOf } from "../../host/methods/decoders/fda/criteria.ts";
import { conditionOf, scoresOf } from "../../host/methods/decoders/fda/network.ts";
import { firstWeights } from "../../host/methods/decoders/fda/weights.ts";
import { momentsIn, windowsAt } from "../../host/methods/decoders/fda/windows.ts";
import { compile, compileGradient } from "../../host/methods/networks/graph.ts";
import { measureInlet } from "../../host/methods/networks/inlet.ts";
import { weightsIn } from "../../host/methods/networks/weights.ts";
import { Random } from "../../host/math/random.ts";
import { mean } from "../../host/math/statistics.ts";
import { meanR2 } from "../../host/evaluate/metrics.ts";
import { ReferenceFda } from "../reference/fda.ts";
import { targetOf } from "../../host/io/select.ts";

/** Of a run over all of a recording, from bin `first` on. */
export async function r2Of(model: Model, recording: Recording, first = 0) {
  const decoded = (await Pipeline.load(model)).process(recording.counts.values);
  const { length } = model.output.names;
  return meanR2(
    decoded.subarray(first * length),
    targetOf(recording).values.subarray(first * length),
    length,
  );
}

function partsOf({ stages: [stage] }: Model) {
  const [ceiling, means, gains] = ["ceiling", "means", "gains"].map((name) =>
    Float64Array.from(stage.tensors[`inlet.${name}`].data),
  );
  const { options } = stage;
  const weights = weightsIn(stage, firstWeights(options, new Random(0)));
  return { options, weights, inlet: { ...options, scale: 1, ceiling, means, gains } };
}

/** The model with only its inlet changed: the plain means, the plain means and gains, and adapt's first step. */
export function rivalsOf(model: Model, { counts, binSeconds }: Recording) {
  const [stage] = model.stages;
  const { inlet } = partsOf(model);
  const withInlet = (own) => {
    const tensors = { ...stage.tensors };
    for (const name of ["means", "gains"])
      tensors[`inlet.${name}`] = {
        ...tensors[`inlet.${name}`],
        data: Float32Array.from(own[name]),
      };
    return { ...model, stages: [{ ...stage, tensors }] };
  };
  const plain = measureInlet([counts], inlet, inlet);
  return {
    recentred: withInlet({ ...inlet, means: plain.means }),
    restandardised: withInlet(plain),
    firstStep: withInlet(restandardised(inlet, momentsIn([counts], inlet), binSeconds)),
  };
}

/** The stage's largest differences from the host's graph and from the reference, in deviations of the target. */
export async function streamingErrors(model: Model, counts: Recording["counts"]) {
  const { options, weights, inlet } = partsOf(model);
  // The port rounds to 1/4,096. A read-out that is larger by a power of two has the same digits, and shows more of them.
  const gain = 32;
  const [stage] = model.stages;
  const readout = stage.tensors["readout.weights"];
  const larger = { ...readout, data: readout.data.map((value) => value * gain) };
  const stages = [{ ...stage, tensors: { ...stage.tensors, "readout.weights": larger } }];
  const { mean: centre, deviation } = model.output;
  const streamed = (await Pipeline.load({ ...model, stages }))
    .process(counts.values)
    .map(
      (value, at) => (value - centre[at % centre.length]) / deviation[at % centre.length] / gain,
    );

  const graph = compile((weight, batch) =>
    scoresOf(weight, options, conditionOf(weight, options, batch("windows"))),
  );
  const host = graph(weights, { windows: windowsAt(momentsIn([counts], inlet), options.lags) });
  const reference = new ReferenceFda(stage);
  const exact = reference.windowsOf(counts.values).flatMap((windows) => reference.decode(windows));
  const worst = (other) => Math.max(...streamed.map((value, at) => Math.abs(value - other[at])));
  return { host: worst(host.values), reference: worst(exact) };
}

/** The mean, over some of a recording's bins, of the spread of z₁ over that of z₀. */
export function contractionOf(model: Model, counts: Recording["counts"]) {
  const reference = new ReferenceFda(model.stages[0]);
  const random = new Random(1);
  const starts = Array.from({ length: 32 }, () =>
    Array.from({ length: reference.options.latents }, () => random.normal()),
  );
  const windows = reference.windowsOf(counts.values).filter((_, bin) => bin % 7 === 0);
  return mean(windows.map((own) => reference.contraction(starts, reference.condition(own))));
}

/** The source-free gradient's distance from finite differences in float64, over their length. */
export function gradientError(model: Model, counts: Recording["counts"]) {
  const { options, weights, inlet } = partsOf(model);
  const { latents, width, lags } = options;
  const [bins, name, reach] = [4, "conditioner.gains", 1e-5];
  const { loss, extras } = likelihoodOf(options);
  const { positions } = extras(bins, new Random(1));
  const windows = windowsAt(momentsIn([counts], inlet).slice(-bins), lags);
  const { gradients } = compileGradient(loss, (own) => own !== name)(weights, {
    positions,
    windows,
  });

  const reference = new ReferenceFda(model.stages[0]);
  const last = reference.windowsOf(counts.values).slice(-bins);
  const startOf = (bin) => [...positions.values.slice(bin * (latents + 1)).slice(0, latents)];
  const lossAt = (channel, feature, nudge) => {
    reference.tensors[name][channel][feature] += nudge;
    const each = last.map((own, bin) =>
      reference.logDeterminant(startOf(bin), reference.condition(own)),
    );
    reference.tensors[name][channel][feature] -= nudge;
    return mean(each);
  };
  const pairs = Array.from({ length: 8 }, (_, index) => {
    const [channel, feature] = [3 * index, index % width];
    const slope =
      (lossAt(channel, feature, reach) - lossAt(channel, feature, -reach)) / (2 * reach);
    return [slope, gradients[name].values[channel * width + feature] - slope];
  });
  return (
    Math.hypot(...pairs.map(([, error]) => error)) / Math.hypot(...pairs.map(([slope]) => slope))
  );
}
