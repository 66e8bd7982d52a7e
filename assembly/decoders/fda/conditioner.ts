import { Matrix, Place, Vector, shiftOut } from "../../core/arena";
import { between } from "../../core/reals";
import { addRow, clearRow, modulate } from "../../core/rows";
import { Dense, applyDense } from "../../layers/dense";
import { Bench, Block, applyBlock } from "./attention";

/** In deviations. It only keeps the state in its range: a count's ceiling bites long before. */
const FEATURE_MAX: f32 = 1e4;

/** Makes a token of each channel's recent bins, and one vector of all the tokens. */
@unmanaged
export class Conditioner {
  /** Each channel's features in turn, the oldest first. */
  readonly windows: Vector<f32>;
  readonly embedding: Dense;
  /** A column for each channel, as in `identities` and `tokens`. */
  readonly gains: Matrix<f32>;
  readonly identities: Matrix<f32>;
  readonly blocks: Vector<Block>;
  readonly tokens: Matrix<f32>;
  readonly bench: Bench;
}

/** One shift moves every window. What it carries into a neighbour's newest place is overwritten. */
export function remember(conditioner: Conditioner, features: Vector<f32>): void {
  const lags = conditioner.embedding.weights.columns;
  shiftOut(conditioner.windows, 1);
  for (let channel = 0; channel < conditioner.tokens.columns; channel++) {
    const feature = between<f32>(features[channel], -FEATURE_MAX, FEATURE_MAX);
    conditioner.windows[(channel + 1) * lags - 1] = feature;
  }
}

/** c = Σᵢ blocks(gainsᵢ · embedding(xᵢ) + identityᵢ) / √channels. */
export function condition(target: Place, conditioner: Conditioner): void {
  const tokens = conditioner.tokens;
  const lags = conditioner.embedding.weights.columns;
  for (let channel = 0; channel < tokens.columns; channel++) {
    const token = tokens.address(channel);
    const gains = conditioner.gains.address(channel);
    applyDense(token, conditioner.embedding, conditioner.windows.at(channel * lags));
    modulate(token, token, tokens.rows, gains, conditioner.identities.address(channel));
  }
  for (let index = 0; index < conditioner.blocks.length; index++) {
    applyBlock(tokens, conditioner.blocks[index], conditioner.bench);
  }
  const share: f32 = 1 / sqrt<f32>(f32(tokens.columns));
  clearRow(target, tokens.rows);
  for (let channel = 0; channel < tokens.columns; channel++) {
    addRow(target, tokens.address(channel), tokens.rows, share);
  }
}
