import { Place, Vector } from "../../core/arena";
import { samplesIn } from "../../core/ports";
import { Stage } from "../../core/stage";
import { Dense, Perceptron, applyDense, applyPerceptron } from "../../layers/dense";
import { Patches, fillPatches, gather } from "./patches";

@unmanaged
class Branch {
  readonly encoder: Perceptron;
  /** The codes have a length of 1, so the nearest has the largest product. */
  readonly codebook: Dense;
}

@unmanaged
class Tokenizer {
  readonly patches: Patches;
  readonly time: Branch;
  readonly frequency: Branch;
  readonly embedding: Vector<f32>;
  readonly products: Vector<f32>;
}

/** For each channel's patch, the token of its waveform and then that of its spectrum. */
export function runTokenizer(stage: Stage, frames: i32): i32 {
  const own = changetype<Tokenizer>(stage.body);
  const patches = own.patches;
  const port = stage.output;
  let bins = 0;
  for (let frame = 0; frame < frames; frame++) {
    if (!fillPatches(patches, samplesIn(stage).address(frame))) continue;
    for (let channel = 0; 2 * channel < port.rows; channel++) {
      const time = tokenOf(own, own.time, gather(patches, patches.samples, channel));
      const frequency = tokenOf(own, own.frequency, gather(patches, patches.spectra, channel));
      port.set(2 * channel, bins, time);
      port.set(2 * channel + 1, bins, frequency);
    }
    bins++;
  }
  return bins;
}

function tokenOf(own: Tokenizer, branch: Branch, patch: Place): i32 {
  const products = own.products;
  applyPerceptron(own.embedding.data, branch.encoder, patch);
  applyDense(products.data, branch.codebook, own.embedding.data);
  let best = 0;
  for (let code = 1; code < products.length; code++)
    if (products[code] > products[best]) best = code;
  return best;
}
