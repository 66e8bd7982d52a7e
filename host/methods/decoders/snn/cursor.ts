// The spiking cursor. Each cell of the first layer is taught a current that is linear in the intended
// velocity and speed, and only its input synapses learn in use. The layers above it are trained here to read its spikes.
import { Matrix, solve } from "ml-matrix";
import { type Series, rowOf } from "../../../io/recording.ts";
import { Random } from "../../../math/random.ts";
import { times } from "../../../math/statistics.ts";
import { outputsOf } from "../../../model/stages/cursor.ts";
import type { Fitted } from "../../method.ts";
import { type CentredMap, gainsOf, quantiseWeights, regressCentred } from "../centred.ts";
import {
  type Calibration,
  cursorCentringOf,
  calibrationOf,
  cursorTensors,
  settingsOf,
} from "../cursor/calibration.ts";
import type { Dataset } from "../dataset.ts";
import { monitorOptionsOf } from "../safeguards.ts";
import { architecturesFor } from "./architecture.ts";
import { baseOf } from "./base.ts";
import { createNetwork, randomWeights } from "./network.ts";
import type { Context } from "./options.ts";
import { type Architecture, type SnnShape, leakQ16Of, shapeOf, withOptions } from "./shape.ts";
import { Trainer, loadNetwork } from "./trainer.ts";

/** Narrower bins get the time constants, and the currents a second, that bins of this width have. */
const USUAL_BIN_SECONDS = 0.02;
/** The time constants of the three layers, in bins. Longer ones decode better offline, and steer worse. */
const LEAK_BINS = [2, 0.6, 1.5];
/** In thresholds a bin: a cell's current at full speed in its preferred direction, the most that speed adds, and the range of its constant. */
const TEACHING = { velocity: 2, speed: 0.3, least: -1, most: 0.5 };
/** The network already smooths, and already makes little of a small input. */
const SHAPING = { smoothing: 0.02, deadZone: 0.15, boost: 1.35 };
/** By default the upper layers see about this much signal. */
const TRAINING_SECONDS = 4000;

export async function fitCursor(given: Dataset, context: Context): Promise<Fitted> {
  const calibration = calibrationOf(given, context, SHAPING);
  const { dataset, options: cursor } = calibration;
  const base = baseOf(dataset, context);
  const inUse = { outputs: outputsOf(cursor), monitor: monitorOptionsOf(dataset, true), cursor };
  const hidden = base?.architecture.hidden ?? context.hidden;
  const [architecture] = architecturesFor(dataset, { ...context, hidden, rule: "lean" }, inUse);
  const shape = fixedBelow(dataset, architecture);
  const random = new Random(context.seed);

  const teaching = base?.teaching
    ? Matrix.from1DArray(cursor.axes + 2, architecture.hidden[0], base.teaching)
    : drawTeaching(cursor.axes, architecture.hidden[0], random).mul(
        Math.min(dataset.input.binSeconds / USUAL_BIN_SECONDS, 1),
      );
  const { biasQ8 } = shape.options;
  const map = regressLabels(calibration, teaching, base?.weights.input);
  const meanVelocity = map.bias.subarray(0, cursor.axes);
  const input = inputWeights(map, teaching, biasQ8);
  const start = { ...(base?.weights ?? randomWeights(shape, dataset, random)), input };
  const trainer = new Trainer(
    await loadNetwork(dataset, createNetwork(shape, dataset, start, random, "training")),
    random,
    start,
  );
  const seconds =
    dataset.parts.reduce((sum, { counts }) => sum + counts.length, 0) * dataset.input.binSeconds;
  const { passes = Math.min(Math.ceil(TRAINING_SECONDS / seconds), 64) } = context;
  for (let pass = 1; pass <= passes; pass++) {
    context.progress((pass - 1) / passes, `pass ${pass} of ${passes}`);
    for (const part of dataset.parts) trainer.pass(part, part.counts.length);
  }

  const teachingQ13 = quantiseWeights(Float64Array.from(teaching.to1DArray()));
  const tensors = cursorTensors(calibration, teachingQ13, meanVelocity, biasQ8, context);
  const centred = inputWeights(
    { ...map, bias: map.bias.slice().fill(0, 0, cursor.axes) },
    teaching,
    biasQ8,
  );
  return {
    stage: createNetwork(
      withOptions(shape, inUse),
      dataset,
      { ...trainer.average, input: centred },
      random,
      "use",
      tensors,
    ),
    output: calibration.output,
    validationR2: regressCentred(dataset, calibration.slots).validationR2,
    settings: {
      ...settingsOf(calibration),
      hidden: architecture.hidden,
      passes,
      ...(base && { base_channels: base.matched }),
    },
    notes: base && { warnings: base.warnings },
  };
}

/** A network in which the local rule changes nothing below the second layer. */
function fixedBelow(dataset: Dataset, architecture: Architecture): SnnShape {
  const { binSeconds } = dataset.input;
  const shape = shapeOf(dataset, architecture);
  const layers = shape.options.layers.map(({ rateQ24 }, at) => ({
    leakQ16: leakQ16Of(binSeconds, LEAK_BINS[at] * Math.max(binSeconds, USUAL_BIN_SECONDS)),
    rateQ24: at === 0 ? 0 : rateQ24,
  })) as SnnShape["options"]["layers"];
  return withOptions(shape, {
    ...cursorCentringOf(binSeconds),
    layers,
    pullQ19: 0,
    decayQ20: 0,
  });
}

/** A row for each axis, the speed and a constant, and a column for each cell. Preferred directions come in opposite pairs. */
function drawTeaching(axes: number, cells: number, random: Random): Matrix {
  const columns = times(cells / 2, () => {
    const direction = times(axes, () => random.normal());
    const scale = TEACHING.velocity / Math.hypot(...direction);
    const rest = [
      TEACHING.speed * (2 * random.uniform() - 1),
      TEACHING.least + (TEACHING.most - TEACHING.least) * random.uniform(),
    ];
    return [scale, -scale].map((sign) => [...direction.map((part) => sign * part), ...rest]);
  });
  return new Matrix(columns.flat()).transpose();
}

/** The regression of the velocity and the speed on the input. It starts from `earlier` input weights, if there are any. */
function regressLabels(
  { dataset, slots }: Calibration,
  teaching: Matrix,
  earlier: Float64Array | undefined,
): CentredMap {
  const [gains, { mean }] = [gainsOf(dataset), dataset.channels];
  const terms = teaching.rows - 1;
  const tuning = teaching.subMatrix(0, terms - 1, 0, teaching.columns - 1);
  const old =
    earlier &&
    Matrix.from1DArray(gains.length + 2, teaching.columns, earlier).subMatrix(
      0,
      gains.length - 1,
      0,
      teaching.columns - 1,
    );
  const prior = old
    ? solve(tuning.transpose(), old.transpose(), true).transpose()
    : Matrix.zeros(gains.length, terms);
  const fullSpeed = dataset.output.deviation[0];
  const parts = slots.map((part) => {
    const rows = times(part.counts.length, (slot) => {
      const velocity = Array.from(rowOf(part.targets, slot), (value) => value / fullSpeed);
      const input = Array.from(
        rowOf(part.counts, slot),
        (level, at) => gains[at] * (level - mean[at]),
      );
      const known = old ? Matrix.rowVector(input).mmul(prior).getRow(0) : [];
      return [...velocity, Math.hypot(...velocity)].map(
        (label, term) => label - (known[term] ?? 0),
      );
    });
    const targets: Series = {
      names: times(terms, String),
      length: rows.length,
      values: Float64Array.from(rows.flat()),
    };
    return { ...part, targets };
  });
  const output = {
    ...dataset.output,
    names: times(terms, String),
    mean: times(terms, () => 0),
    deviation: times(terms, () => 1),
  };
  const map = regressCentred({ ...dataset, output }, parts);
  const start = prior.to1DArray();
  return { ...map, weights: map.weights.map((weight, at) => weight + start[at]) };
}

/** The weights that give each cell its teaching current, for the label that a map predicts. The offset's are left at zero. */
function inputWeights(
  { weights, bias }: CentredMap,
  teaching: Matrix,
  biasQ8: number,
): Float64Array {
  const labels = Matrix.from1DArray(weights.length / bias.length, bias.length, weights);
  labels.addColumn(times(labels.rows, () => 0));
  labels.addRow([...bias, 1].map((term) => (term * 2 ** 8) / biasQ8));
  labels.addRow(times(labels.columns, () => 0));
  return Float64Array.from(labels.mmul(teaching).to1DArray());
}
