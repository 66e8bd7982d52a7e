// The same samples as each rig would store them.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Signal } from "../../host/io/formats/holdings.ts";
import { gather } from "../../host/io/formats/layouts.ts";
import { physicalOf } from "../../host/io/holdings/physical.ts";
import * as writers from "./writers.ts";

export interface Rig {
  /** By path. The first is the one to open. */
  readonly files: (sample: writers.Sample) => Record<string, Buffer>;
  readonly gain: number;
  readonly unit: string;
  /** The frames that a crash loses or keeps together. */
  readonly block?: number;
  readonly channels?: number;
  readonly canPause?: boolean;
  readonly lacksRate?: boolean;
}

const lone = (write: (sample: writers.Sample) => Buffer) => (sample: writers.Sample) => ({
  file: write(sample),
});
const microvolts = (gain: number, block?: number) => ({ gain, unit: "uV", block, canPause: true });
const bare = { gain: 1, unit: "unknown" };

export const RIGS: Record<string, Rig> = {
  rhd: { files: lone(writers.intan), ...microvolts(0.195, writers.INTAN_FRAMES) },
  rhs: {
    files: lone((sample) => writers.intan(sample, true)),
    ...microvolts(0.195, writers.INTAN_FRAMES),
  },
  "nsx 2.3": { files: lone(writers.nsx), ...microvolts(0.25) },
  "nsx 3.0": { files: lone((sample) => writers.nsx(sample, 3)), ...microvolts(0.25) },
  ncs: { files: lone(writers.ncs), ...microvolts(0.25, 512), channels: 1 },
  edf: { files: lone(writers.edf), ...microvolts(0.25, 512) },
  bdf: { files: lone((sample) => writers.edf(sample, 3)), ...microvolts(0.25, 512) },
  wav: { files: lone(writers.wav), ...bare },
  mda: { files: lone(writers.mda), ...bare, lacksRate: true },
  npy: { files: lone(writers.npy), ...bare, lacksRate: true },
  mat: { files: lone(writers.mat5), ...bare },
  "packed mat": { files: lone((sample) => writers.mat5(sample, true)), ...bare },
  spikeglx: { files: writers.spikeGlx, ...microvolts(0.6e6 / 512 / 500), canPause: false },
  "open ephys": { files: writers.openEphys, ...microvolts(0.195) },
};

export function sampleOf(length = 2048, channels = 3): writers.Sample {
  const frames = new Int16Array(length * channels).map((_, at) => ((at * 7919) % 60001) - 30000);
  return { frames, channels, rate: 10000 };
}

/** Gives the path of the first. */
export function save(folder: string, files: Record<string, Uint8Array>) {
  for (const [name, bytes] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), bytes);
  }
  return join(folder, Object.keys(files)[0]);
}

export function valuesOf(signal: Signal) {
  return gather(physicalOf(signal, true), signal.length, signal.channels.length, "test");
}

export function worstGap(one: ArrayLike<number>, other: ArrayLike<number>) {
  if (one.length !== other.length) return Infinity;
  return Array.from(one).reduce(
    (worst, value, at) => Math.max(worst, Math.abs(value - other[at])),
    0,
  );
}
