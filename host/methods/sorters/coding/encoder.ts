// FISTA in float64, which learning goes through. As on the device, most steps keep to the codes that matter.
import { correlate } from "../../../math/correlate.ts";
import { clamp, dot } from "../../../math/statistics.ts";
import { largestOf } from "../../../math/vectors.ts";
import { ROUND_STEPS } from "../../../model/stages/coder.ts";
import { type Dictionary, addAt, boundOf, deinterleave, momentaOf } from "./dictionary.ts";

/** The integer filter that looks for new codes is rough, so it lets in those this near the penalty. */
const SCREEN_SHARE = 0.95;
const SCREEN_PEAK = 8000;

export interface Descent {
  readonly steps: number;
  /** The weight of ‖x‖₁ beside ½‖y − Hx‖². */
  readonly penalty: number;
  readonly isSigned?: boolean;
  /** Without momentum no step can raise the objective. */
  readonly isPlain?: boolean;
  /** Called before each step, with the places that it will work on. It may change the residual. */
  onStep?(places: readonly number[]): void;
}

interface Atom {
  readonly place: number;
  readonly filter: Float64Array;
  readonly start: number;
  /** Its point after the gradient step. */
  moved: number;
}

/** A code's place is its filter times `onsets`, plus its onset. */
export class Encoder {
  readonly onsets: number;
  readonly codes: Float64Array;
  /** Where the next step starts. Between descents these are the codes. */
  readonly points: Float64Array;
  /** y − H w. */
  readonly residual: Float64Array;
  /** It has every code that is not zero. */
  places: number[] = [];

  constructor(
    signal: Float64Array,
    public dictionary: Dictionary,
    public bound = boundOf(dictionary),
  ) {
    const { channels, filters } = dictionary;
    this.onsets = (signal.length - filters[0].length) / channels + 1;
    this.codes = new Float64Array(filters.length * this.onsets);
    this.points = this.codes.slice();
    this.residual = signal.slice();
  }

  rowOf(place: number): number {
    return Math.floor(place / this.onsets);
  }

  /** Where a code's filter starts in a signal. */
  startOf(place: number): number {
    return (place % this.onsets) * this.dictionary.channels;
  }

  /** One element of Hᵀ signal. */
  match(place: number, signal: Float64Array): number {
    return dot(this.dictionary.filters[this.rowOf(place)], signal, this.startOf(place));
  }

  addAtom(signal: Float64Array, place: number, value: number): void {
    if (value !== 0)
      addAt(signal, this.startOf(place), this.dictionary.filters[this.rowOf(place)], value);
  }

  /** Goes on from the codes that it has. */
  descend({ steps, penalty, isSigned, isPlain, onStep }: Descent): void {
    const momenta = momentaOf(steps).fill(0, isPlain ? 0 : steps - 1);
    const threshold = penalty / this.bound;
    for (let first = 0; first < steps; first += ROUND_STEPS) {
      this.screen(penalty, isSigned);
      const atoms = this.places.map((place) => ({
        place,
        filter: this.dictionary.filters[this.rowOf(place)],
        start: this.startOf(place),
        moved: this.points[place],
      }));
      for (const momentum of momenta.subarray(first, first + ROUND_STEPS)) {
        onStep?.(this.places);
        this.step(atoms, isSigned ? -threshold : -Infinity, threshold, momentum);
      }
    }
  }

  /** Codes between the two limits become zero. */
  private step(atoms: readonly Atom[], least: number, most: number, momentum: number): void {
    const { codes, points, residual, bound } = this;
    for (const atom of atoms)
      atom.moved = points[atom.place] + dot(atom.filter, residual, atom.start) / bound;
    for (const { place, filter, start, moved } of atoms) {
      const code = moved - clamp(moved, least, most);
      const point = code + momentum * (code - codes[place]);
      if (point !== points[place]) addAt(residual, start, filter, points[place] - point);
      codes[place] = code;
      points[place] = point;
    }
  }

  /** ‖x‖₁. */
  get mass(): number {
    return this.places.reduce((sum, place) => sum + Math.abs(this.codes[place]), 0);
  }

  objective(penalty: number): number {
    return dot(this.residual, this.residual) / 2 + penalty * this.mass;
  }

  /** Of ½‖y − Hx‖² in each filter, with the codes held. */
  decoderGradients(): Float64Array[] {
    const gradients = this.dictionary.filters.map(({ length }) => new Float64Array(length));
    for (const place of this.places)
      this.addWindow(gradients, place, this.residual, -this.codes[place]);
    return gradients;
  }

  /** Adds the part of a signal that lies under a code, times a factor, to its filter's sum. */
  addWindow(
    sums: readonly Float64Array[],
    place: number,
    signal: Float64Array,
    factor: number,
  ): void {
    if (factor === 0) return;
    const [sum, start] = [sums[this.rowOf(place)], this.startOf(place)];
    for (let at = 0; at < sum.length; at++) sum[at] += factor * signal[start + at];
  }

  /** Takes other filters for the same codes. The bound is then the caller's to mend. */
  refilter(filters: readonly Float64Array[]): void {
    for (const place of this.places) this.addAtom(this.residual, place, this.codes[place]);
    this.dictionary = { ...this.dictionary, filters };
    for (const place of this.places) this.addAtom(this.residual, place, -this.codes[place]);
  }

  /** Lists the codes that are not zero, and those that the next step would start. */
  private screen(penalty: number, isSigned = false): void {
    const { residual, onsets, codes, points } = this;
    const { channels, filters } = this.dictionary;
    const scale = SCREEN_PEAK / largestOf(residual, penalty);
    const signal = Array.from({ length: channels }, (_, channel) => {
      const samples = new Int16Array(residual.length / channels);
      for (let at = 0; at < samples.length; at++)
        samples[at] = scale * residual[at * channels + channel];
      return samples;
    });
    const least = SCREEN_SHARE * scale * penalty;
    const lowest = isSigned ? -least : -Infinity;
    this.places = [];
    filters.forEach((filter, row) => {
      const matches = correlate(signal, deinterleave(filter, channels), 15);
      for (let onset = 0, place = row * onsets; onset < onsets; onset++, place++) {
        const isWanted = matches[onset] > least || matches[onset] < lowest;
        if (isWanted || codes[place] !== 0 || points[place] !== 0) this.places.push(place);
      }
    });
  }
}
