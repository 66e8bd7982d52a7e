// The stage's memory. host/model/stages/rpnt.ts declares the same fields.
import { Matrix, Scalar, Vector } from "../../core/arena";
import { Dense, Perceptron } from "../../layers/dense";
import { Inlet } from "../../layers/ends";
import { Norm } from "../../layers/norms";

/** What the rings hold is kept within these. A trained network stays far inside the first. */
export const KEPT_MAX: f32 = 1e4;
export const SALIENCE_MAX: f32 = 16;

@unmanaged
export class Rpnt {
  readonly inlet: Inlet;
  /** The channels, site after site. */
  readonly order: Vector<i16>;
  readonly sites: Vector<Site>;
  /** The turn of one bin. */
  readonly step: Matrix<f32>;
  /** Counts down, modulo lags × taps. So lag l of a ring of n is in column (cursor + l) mod n. */
  readonly cursor: Scalar<i32>;
  readonly temporal: Vector<Temporal>;
  readonly cross: Vector<Block>;
  readonly trunk: Dense;
  readonly readout: Dense;
  readonly givesRates: i32;
  readonly room: Room;
}

@unmanaged
export class Site {
  /** Its first place in the order of channels. */
  readonly start: i32;
  readonly embedding: Dense;
  /** The turn of its coordinates. */
  readonly turn: Matrix<f32>;
}

/** Attention and then a perceptron, each of which adds to the token. */
@unmanaged
export class Block {
  readonly attentionNorm: Norm;
  readonly query: Dense;
  readonly key: Dense;
  readonly value: Dense;
  readonly merge: Dense;
  readonly feedNorm: Norm;
  readonly feed: Perceptron;
}

/** A block that attends through time. */
@unmanaged
export class Temporal {
  readonly block: Block;
  readonly context: Dense;
  readonly salience: Dense;
  readonly kernels: Dense;
  /** A column for each head. */
  readonly lagBias: Matrix<f32>;
  /** One for each site. */
  readonly rings: Vector<Rings>;
}

/** A column for each lag. */
@unmanaged
export class Rings {
  readonly keys: Matrix<f32>;
  readonly values: Matrix<f32>;
  readonly contexts: Matrix<f32>;
  readonly saliences: Vector<f32>;
  /** A column for each head of the last `taps` bins: its scores by lag, between margins of taps − 1 zeros. */
  readonly scores: Matrix<f32>;
}

/** Sizes and scratch. */
@unmanaged
export class Room {
  readonly heads: i32;
  readonly lags: i32;
  readonly taps: i32;
  /** Two columns, each long enough for the channels or the outputs. */
  readonly features: Matrix<f32>;
  /** These four have a column for each site. */
  readonly tokens: Matrix<f32>;
  readonly queries: Matrix<f32>;
  readonly keys: Matrix<f32>;
  readonly values: Matrix<f32>;
  readonly normed: Vector<f32>;
  readonly mixed: Vector<f32>;
  readonly context: Vector<f32>;
  readonly kernels: Vector<f32>;
  readonly kernel: Vector<f32>;
  /** Two columns, each long enough for the lags or the sites. */
  readonly shares: Matrix<f32>;
}
