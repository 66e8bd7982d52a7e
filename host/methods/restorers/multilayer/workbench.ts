// One group's kernel in a memory of its own, with every array in view: what the fit works on.
import { encode } from "../../../model/arena-map.ts";
import { type Layout, Part, type Slot, slotsOf } from "../../../model/layout.ts";
import { TILE_BINS, TILE_REALS, pursuitLayouts } from "../../../model/stages/multilayer.ts";
import { ARRAYS, lengthOf, sizeOf } from "../../../model/tensor.ts";
import { PAGE_BYTES } from "../../../math/wasm.ts";
import { startHostKernels } from "../../../math/host-machine.ts";
import { transformOf } from "./twiddles.ts";

/** As in assembly/restorers/multilayer/workbench.ts. */
const TASKS = ["pursue", "toSpectra", "toRuns", "refactor", "measureNorms", "addTerm"] as const;

export type Reals = Float32Array | Float64Array;

export interface GroupShape {
  readonly length: number;
  readonly steps: number;
  readonly taps: readonly number[];
  /** Its channels, then the filters of each layer. */
  readonly widths: readonly number[];
}

/** A change of u vᵀ to a layer's filters, which are a row of filters × taps for each channel. */
export interface Term {
  readonly u: Float64Array;
  readonly v: Float64Array;
}

const LAYER_ARRAYS = [
  "weights",
  "twiddles",
  "spectra",
  "factors",
  "norms",
  "signal",
  "coefficients",
  "codes",
] as const;
const BLOCK_ARRAYS = ["lows", "highs", "samples", "estimates", "moves"] as const;

export type LayerView = Readonly<Record<(typeof LAYER_ARRAYS)[number], Reals>> & {
  readonly channels: number;
  readonly filters: number;
  readonly taps: number;
};

export class Workbench {
  readonly block: Readonly<Record<(typeof BLOCK_ARRAYS)[number], Reals>>;
  readonly softness: Reals;
  readonly gains: Reals;
  readonly layers: readonly LayerView[];
  private readonly work: (task: (typeof TASKS)[number], depth?: number) => number;

  constructor(
    readonly shape: GroupShape,
    real: "F32" | "F64" = "F32",
  ) {
    const { length, steps, taps, widths } = shape;
    const [layout] = pursuitLayouts({ length, steps, taps, widths: [widths] }, real);
    const addresses = new Map<Slot, number>();
    let end = encode(layout, addresses).records.byteLength;
    for (const slot of slotsOf(layout).values()) {
      const address = Math.ceil(end / 64) * 64;
      addresses.set(slot, address);
      end = address + sizeOf(slot);
    }
    const { buffer, kernels } = startHostKernels(Math.ceil(end / PAGE_BYTES));
    new Int32Array(buffer).set(encode(layout, addresses).records);
    this.work = (task, depth = 0) =>
      kernels.workOnLayers(0, TASKS.indexOf(task), depth, Number(real === "F64"));

    const viewsOf = <Name extends string>(
      record: Layout,
      names: readonly Name[],
    ): Record<Name, Reals> => {
      const views = names.map((name) => {
        const { whole, start, shape } = record[name] as Part;
        const address = (addresses.get(whole) ?? 0) + start * ARRAYS[real].BYTES_PER_ELEMENT;
        return [name, new ARRAYS[real](buffer, address, lengthOf(shape))];
      });
      return Object.fromEntries(views);
    };
    this.block = viewsOf(layout.block as Layout, BLOCK_ARRAYS);
    ({ softness: this.softness, gains: this.gains } = viewsOf(layout, ["softness", "gains"]));
    this.layers = (layout.layers as Layout[]).map((layer, depth) => ({
      ...viewsOf(layer, LAYER_ARRAYS),
      channels: widths[depth],
      filters: widths[depth + 1],
      taps: taps[depth],
    }));
    this.layers[0].twiddles.set(transformOf(length).twiddles);
    this.gains.fill(1);
  }

  /** Codes the block. Each layer's `signal` is then its residual, and the first's is through H twice. */
  pursue(): void {
    this.work("pursue");
  }

  /** Transforms a layer's `signal` in place. Going back multiplies it by half the length. */
  transform(depth: number, task: "toSpectra" | "toRuns"): void {
    this.work(task, depth);
  }

  /** It must follow any change of ρ. */
  refactor(depth: number): void {
    this.work("refactor", depth);
  }

  /** Sets a layer's filters, by channel, then filter, then tap, and factors them afresh. */
  setFilters(depth: number, filters: ArrayLike<number>): void {
    const { signal, spectra, channels, filters: count, taps } = this.layers[depth];
    const { length } = this.shape;
    for (let filter = 0; filter < count; filter++) {
      signal.fill(0);
      for (let channel = 0; channel < channels; channel++) {
        const first = (channel * count + filter) * taps;
        for (let tap = 0; tap < taps; tap++) signal[channel * length + tap] = filters[first + tap];
      }
      this.work("toSpectra", depth);
      this.eachEntry(depth, filter, (entry, at, sign) => (spectra[entry] = sign * signal[at]));
    }
    this.work("refactor", depth);
    this.work("measureNorms", depth);
  }

  filtersOf(depth: number): Float64Array {
    const { signal, spectra, channels, filters: count, taps } = this.layers[depth];
    const { length } = this.shape;
    const filters = new Float64Array(channels * count * taps);
    for (let filter = 0; filter < count; filter++) {
      this.eachEntry(depth, filter, (entry, at, sign) => (signal[at] = sign * spectra[entry]));
      this.work("toRuns", depth);
      for (let channel = 0; channel < channels; channel++) {
        const first = (channel * count + filter) * taps;
        for (let tap = 0; tap < taps; tap++)
          filters[first + tap] = signal[channel * length + tap] / (length / 2);
      }
    }
    return filters;
  }

  /** Changes a layer as a patch does. Gives how many tiles of frequencies had to be factored afresh. */
  addTerms(depth: number, terms: readonly Term[]): number {
    const { signal, coefficients, channels, filters, taps } = this.layers[depth];
    const { length } = this.shape;
    let refactored = 0;
    for (const { u, v } of terms) {
      for (let channel = 0; channel < channels; channel++) signal[channel * length] = u[channel];
      coefficients.fill(0);
      for (let filter = 0; filter < filters; filter++) {
        for (let tap = 0; tap < taps; tap++)
          coefficients[filter * length + tap] = v[filter * taps + tap];
      }
      refactored += this.work("addTerm", depth);
    }
    this.work("measureNorms", depth);
    return refactored;
  }

  /** Pairs each real of a filter in `spectra` with its place in `signal`. A tall layer holds conjugates. */
  private eachEntry(
    depth: number,
    filter: number,
    visit: (entry: number, at: number, sign: number) => void,
  ): void {
    const { channels, filters } = this.layers[depth];
    const { length } = this.shape;
    const isWide = channels <= filters;
    for (let channel = 0; channel < channels; channel++) {
      const place = isWide ? channel * filters + filter : filter * channels + channel;
      for (let bin = 0; bin < length / 2; bin++) {
        const tile = Math.floor(bin / TILE_BINS) * channels * filters;
        const entry = (tile + place) * TILE_REALS + (bin % TILE_BINS);
        visit(entry, channel * length + bin, 1);
        visit(entry + TILE_BINS, channel * length + length / 2 + bin, isWide ? 1 : -1);
      }
    }
  }
}
