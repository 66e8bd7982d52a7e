import { Matrix, Vector, clear } from "../../core/arena";
import { samplesIn } from "../../core/ports";
import { addRow, copyRow, keepRow } from "../../core/rows";
import { Stage } from "../../core/stage";
import { Dense, Perceptron, applyDense, applyPerceptron } from "../../layers/dense";
import { KEPT_MAX } from "../../layers/history";
import { Classifier, classify } from "../classifier";
import { Bench, Block, applyBlock } from "./block";
import { Patches, fillPatches, gather } from "./patches";

@unmanaged
class Codebrain {
  readonly patches: Patches;
  readonly time: Perceptron;
  readonly frequency: Dense;
  /** What is added for a patch's channel, and for its place in the window. */
  readonly channels: Matrix<f32>;
  readonly places: Matrix<f32>;
  /** The window's patches, as each was embedded once. */
  readonly embedded: Matrix<f32>;
  readonly blocks: Vector<Block>;
  readonly bench: Bench;
  readonly encoded: Matrix<f32>;
  readonly classifier: Classifier;
}

/** The encoder looks both ways, so it runs over the whole window for each bin. */
export function runCodebrain(stage: Stage, frames: i32): i32 {
  const own = changetype<Codebrain>(stage.body);
  let windows = 0;
  for (let frame = 0; frame < frames; frame++) {
    if (!fillPatches(own.patches, samplesIn(stage).address(frame))) continue;
    embed(own);
    if (!own.patches.framing.hasWindow) continue;
    encode(own);
    classify(stage.output, windows++, own.classifier);
  }
  return windows;
}

/** Moving every patch up by one leaves each channel's last place free for its newest. */
function embed(own: Codebrain): void {
  const patches = own.patches;
  const embedded = own.embedded;
  const width = embedded.rows;
  const first = own.bench.joined.data;
  const second = own.bench.gated.data;
  copyRow(embedded.data, embedded.address(1), width * (embedded.columns - 1));
  for (let channel = 0; channel < own.channels.columns; channel++) {
    applyPerceptron(first, own.time, gather(patches, patches.samples, channel));
    applyDense(second, own.frequency, gather(patches, patches.spectra, channel));
    addRow(first, second, width);
    keepRow(embedded.address((channel + 1) * own.places.columns - 1), first, width, KEPT_MAX);
  }
}

/** The features are each channel's mean patch. */
function encode(own: Codebrain): void {
  const encoded = own.encoded;
  const features = own.classifier.features;
  const width = encoded.rows;
  const lags = own.places.columns;
  copyRow(encoded.data, own.embedded.data, width * encoded.columns);
  for (let patch = 0; patch < encoded.columns; patch++) {
    addRow(encoded.address(patch), own.channels.address(patch / lags), width);
    addRow(encoded.address(patch), own.places.address(patch % lags), width);
  }
  for (let index = 0; index < own.blocks.length; index++)
    applyBlock(encoded, own.blocks[index], own.bench);
  clear(features);
  for (let patch = 0; patch < encoded.columns; patch++)
    addRow(features.at((patch / lags) * width), encoded.address(patch), width, 1 / f32(lags));
}
