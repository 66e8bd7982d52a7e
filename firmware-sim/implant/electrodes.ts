// From the cells' spikes to what the converter gives: three cells on each wire, in tissue noise.
import { Random } from "../../host/math/random.ts";
import { simulateVoltage } from "../../host/io/synthetic/extracellular.ts";
import { SHAPES, TISSUE_NOISE } from "../../host/io/synthetic/shapes.ts";
import { CELLS } from "./cortex.ts";
import { STEP_SECONDS } from "./task.ts";

export const SAMPLE_RATE = 16_000;
export const WIRES = CELLS / SHAPES.length;
export const STEP_SAMPLES = STEP_SECONDS * SAMPLE_RATE;

/** In steps of the converter. */
const NOISE = 50;
const OFFSET_MAX = 2000;
/** A cell's peak, in deviations of the noise. Each spike's varies by a tenth. */
const SNR = [6, 12] as const;
const JITTER = 0.1;
const REFRACTORY_SAMPLES = 0.002 * SAMPLE_RATE;
/** A waveform starts this long before its peak, and is drawn at eighths of a sample. */
const LEAD_SAMPLES = 16;
const WAVEFORM_SAMPLES = 48;
const PHASES = 8;
/** Each wire plays one loop of noise from a place of its own. */
const NOISE_SECONDS = 61;
/** A stimulator's pulse saturates every amplifier, and dies away with this time constant. */
const ARTIFACT = { size: 60_000, samples: 12 };

const WAVEFORMS = SHAPES.map((shape) =>
  Float32Array.from(
    { length: PHASES * (WAVEFORM_SAMPLES + 1) },
    (_, at) => shape((at / PHASES - LEAD_SAMPLES) / SAMPLE_RATE)[0],
  ),
);

let noiseLoop: Int16Array | undefined;

export class Electrodes {
  private readonly random: Random;
  private readonly peaks: number[];
  /** The factor on each cell's peak once a drift is complete. */
  private readonly drifted: number[];
  private readonly offsets: number[];
  private readonly noiseAt: number[];
  private readonly restedAt = new Float64Array(CELLS);
  /** Frames of signal from now on, which spikes and artifacts add to. */
  private readonly ahead = new Float32Array(2 * STEP_SAMPLES * WIRES);
  private readonly noise = (noiseLoop ??= makeNoise());
  /** How far the drift has gone, from 0 to 1. */
  drift = 0;

  /** `layout` draws the array, and `take` seeds its noise. */
  constructor(layout: Random, take: number) {
    const each = (count: number, least: number, most: number): number[] =>
      Array.from({ length: count }, () => least + (most - least) * layout.uniform());
    this.peaks = each(CELLS, NOISE * SNR[0], NOISE * SNR[1]);
    this.drifted = each(CELLS, -1, 1).map((octaves) => 2 ** octaves);
    this.offsets = each(WIRES, -OFFSET_MAX, OFFSET_MAX);
    this.random = new Random(take);
    const first = this.random.below(this.noise.length);
    const apart = Math.floor(this.noise.length / WIRES);
    this.noiseAt = this.offsets.map((_, wire) => (first + wire * apart) % this.noise.length);
  }

  /** One step of frames. A cell that fires starts its spike at any time in the step. */
  sample(fired: Uint8Array): Int16Array {
    fired.forEach((count, cell) => {
      for (let spike = 0; spike < count; spike++) this.addSpike(cell);
      this.restedAt[cell] -= STEP_SAMPLES;
    });
    const frames = new Int16Array(STEP_SAMPLES * WIRES);
    const { ahead, noise } = this;
    this.offsets.forEach((offset, wire) => {
      let noiseAt = this.noiseAt[wire];
      for (let at = wire; at < frames.length; at += WIRES) {
        frames[at] = Math.max(-32768, Math.min(offset + ahead[at] + noise[noiseAt], 32767));
        if (++noiseAt === noise.length) noiseAt = 0;
      }
      this.noiseAt[wire] = noiseAt;
    });
    ahead.copyWithin(0, frames.length).fill(0, frames.length);
    return frames;
  }

  /** Adds an artifact to the next step. */
  strike(): void {
    const start = this.random.below(STEP_SAMPLES) * WIRES;
    for (let at = 0; at < STEP_SAMPLES * WIRES; at++)
      this.ahead[start + at] +=
        ARTIFACT.size * Math.exp(-Math.floor(at / WIRES) / ARTIFACT.samples);
  }

  private addSpike(cell: number): void {
    const time = Math.max(STEP_SAMPLES * this.random.uniform(), this.restedAt[cell]);
    this.restedAt[cell] = time + REFRACTORY_SAMPLES;
    const jitter = 1 + JITTER * (2 * this.random.uniform() - 1);
    const size = this.peaks[cell] * this.drifted[cell] ** this.drift * jitter;
    const waveform = WAVEFORMS[cell % SHAPES.length];
    const first = Math.ceil(time);
    const phase = Math.round(PHASES * (first - time));
    const start = first * WIRES + Math.floor(cell / SHAPES.length);
    for (let at = 0; at < WAVEFORM_SAMPLES; at++)
      this.ahead[start + at * WIRES] += size * waveform[phase + at * PHASES];
  }
}

function makeNoise(): Int16Array {
  const sizes = { sampleRate: SAMPLE_RATE, seconds: NOISE_SECONDS, channels: 1, noise: NOISE };
  return simulateVoltage({ ...sizes, units: [], spectrum: TISSUE_NOISE, seed: 0 }).samples;
}
