// Second-order sections in floats, on a frame of many channels at once.
import { Matrix, Place } from "./arena";
import { Run, between, lanes, minus, plus, real, times } from "./reals";

/** A sample that leaves a section is held to this, and its memory to a hundred times as much. */
export const SAMPLE_MAX: f32 = 1e3;
/** Adding and then subtracting this flushes a dying memory before it is subnormal, and so slow. */
const FLUSH: f32 = 1e-6;

@unmanaged
export class Biquads {
  /** A column for each section: b₀, b₁, b₂, a₁ and a₂. */
  readonly coefficients: Matrix<f32>;
  /** Two columns for each section, as long as a frame. */
  readonly memory: Matrix<f32>;
}

/** Runs a frame through `count` sections from `first` on, in transposed direct form II. */
export function filterFrame(
  target: Place,
  source: Place,
  biquads: Biquads,
  first: i32,
  count: i32,
): void {
  for (let section = first; section < first + count; section++, source = target) {
    if (ASC_FEATURE_SIMD) filterAll<v128>(target, source, biquads, section);
    else filterAll<f32>(target, source, biquads, section);
  }
}

function filterAll<V>(target: Place, source: Place, biquads: Biquads, section: i32): void {
  const terms = changetype<Run<V>>(biquads.coefficients.address(section));
  const near = changetype<Run<V>>(biquads.memory.address(2 * section));
  const far = changetype<Run<V>>(biquads.memory.address(2 * section + 1));
  for (let at = 0; at < biquads.memory.rows; at += lanes<V>()) {
    const input = changetype<Run<V>>(source)[at];
    const output = plus<V>(times<V>(terms.one(0), input), near[at]);
    const next = minus<V>(times<V>(terms.one(1), input), times<V>(terms.one(3), output));
    near[at] = held<V>(plus<V>(next, far[at]), 100 * SAMPLE_MAX);
    const last = minus<V>(times<V>(terms.one(2), input), times<V>(terms.one(4), output));
    far[at] = held<V>(last, 100 * SAMPLE_MAX);
    changetype<Run<V>>(target)[at] = held<V>(output, SAMPLE_MAX);
  }
}

function held<V>(value: V, limit: f32): V {
  const flushed = minus<V>(plus<V>(value, real<V>(FLUSH)), real<V>(FLUSH));
  return between<V>(flushed, real<V>(-limit), real<V>(limit));
}
