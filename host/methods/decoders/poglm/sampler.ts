// What a batch needs besides counts: noise, and the hidden units' recurrences, which go bin by bin.
import type { Random } from "../../../math/random.ts";
import { sigmoid } from "../../../math/statistics.ts";
import { type Compiled, compile } from "../../networks/graph.ts";
import { type Block, type Blocks, blockOf } from "../../networks/weights.ts";
import { type Design, basisOf } from "./design.ts";
import { LAWS } from "./laws.ts";
import { HIDDEN_RATE_MIN, Terms } from "./terms.ts";

export class Sampler {
  private readonly modelDrive: Compiled<Block>;
  private readonly posteriorDrive: Compiled<Block>;

  constructor(private readonly design: Design) {
    this.modelDrive = compile(Terms.graph(design, (terms) => terms.modelDrive()));
    this.posteriorDrive = compile(Terms.graph(design, (terms) => terms.posteriorDrive()));
  }

  /** For `Terms.prediction`. */
  withRates(batch: Blocks, weights: Blocks): Blocks {
    if (this.design.latents === 0) return batch;
    const drive = this.modelDrive(weights, batch);
    return { ...batch, expected: this.recur(drive, weights, "lateral", (rate) => rate) };
  }

  /** For `Terms.bound`. */
  withDraws(batch: Blocks, weights: Blocks, random: Random): Blocks {
    const { latents, scheme, law: name } = this.design;
    if (latents === 0) return batch;
    const law = LAWS[name];
    const noise = blockOf([...batch.mask.shape, latents, law.noises], () => law.noise(random));
    if (law.draw && scheme !== "forward-self") return { ...batch, noise };
    const drawn = this.recur(this.posteriorDrive(weights, batch), weights, "self", (rate, at) =>
      law.countOf(rate, noise.values, at * law.noises),
    );
    return { ...batch, noise, drawn };
  }

  dispose(): void {
    this.modelDrive.dispose();
    this.posteriorDrive.dispose();
  }

  /** z(t) = countOf (σ(drive(t) + W Σψ z(t − l))), where W is 0 if there is none of that name. */
  private recur(
    { shape, values: drive }: Block,
    weights: Blocks,
    name: string,
    countOf: (rate: number, at: number) => number,
  ): Block {
    const { latents, lags, rest } = this.design;
    const links = weights[`hidden.${name}.weights`]?.values;
    const [basis, stride] = [basisOf(weights), shape[1] * latents];
    const [counts, sums] = [new Float32Array(drive.length), new Float64Array(latents)];
    for (let row = 0; row < drive.length; row += latents) {
      for (let unit = 0; unit < latents; unit++) sums[unit] = drive[row + unit];
      for (let source = 0; links && source < latents; source++) {
        let past = 0;
        for (let lag = 1; lag <= lags && lag * stride <= row; lag++)
          past += basis[lag - 1] * (counts[row - lag * stride + source] - rest);
        for (let unit = 0; unit < latents; unit++)
          sums[unit] += past * links[source * latents + unit];
      }
      for (let unit = 0; unit < latents; unit++)
        counts[row + unit] = countOf(sigmoid(sums[unit]) + HIDDEN_RATE_MIN, row + unit);
    }
    return { shape, values: counts };
  }
}
