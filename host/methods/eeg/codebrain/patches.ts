// Every patch of a study as the kernels see it: a bin of one channel, and the logarithm of its spectrum.
import { packed } from "../../../math/wasm.ts";
import { InputError } from "../../../model/errors.ts";
import { createStage } from "../../../model/model.ts";
import { CODEBRAIN_LIMITS } from "../../../model/stages/codebrain.ts";
import type { Progress } from "../../../runtime/progress.ts";
import { type Block, blockOf } from "../../networks/weights.ts";
import { probe } from "../probe.ts";
import type { Session, Study } from "../study.ts";

const TOP_HZ = 45;
const SAMPLES_MIN = 16;

export interface Place {
  readonly session: Session;
  readonly bin: number;
  readonly channel: number;
}

export class Patches {
  private constructor(
    readonly channels: number,
    readonly samples: number,
    readonly frequencies: number,
    /** What both stages hold for their patches. */
    readonly tables: Readonly<Record<string, ArrayLike<number>>>,
    /** For each bin and channel, its waveform and then its spectrum. */
    private readonly held: ReadonlyMap<Session, Float32Array>,
  ) {}

  static frequenciesOf({ framing: { binSamples }, input }: Study): number {
    if (binSamples < SAMPLES_MIN || binSamples > CODEBRAIN_LIMITS.samples) {
      throw new InputError(
        `A patch is one --bin, of ${SAMPLES_MIN} to ${CODEBRAIN_LIMITS.samples} samples, and this one has ${binSamples}. Try --bin 1s.`,
      );
    }
    return Math.floor(binSamples * Math.min(TOP_HZ / input.sampleRate, 0.48));
  }

  static async of(study: Study, progress: Progress): Promise<Patches> {
    const { channels, binSamples } = study.framing;
    const frequencies = Patches.frequenciesOf(study);
    const [row, length] = [packed(channels), binSamples + frequencies];
    const turns = Array.from({ length: binSamples }, (_, at) => (2 * Math.PI * at) / binSamples);
    const window = turns.map((turn) => (1 - Math.cos(turn)) / Math.sqrt(1.5 * binSamples));
    const waves = { "patches.waves": [...window, ...turns.map(Math.cos), ...turns.map(Math.sin)] };
    const options = { channels, binSamples, lags: 1, frequencies, width: 4, codes: 4, bits: 32 };
    const reader = createStage({ method: "tokenizer", options }, waves);

    const held = new Map<Session, Float32Array>();
    const offsets = new Float64Array(frequencies);
    let count = 0;
    for (const session of study.sessions) {
      progress(held.size / study.sessions.length, "patches");
      const own = new Float32Array(Math.floor(session.eeg.length / binSamples) * channels * length);
      await probe([...session.upstream, reader], session.levels, 0, ({ floats }, bin) => {
        const [samples, spectra] = [floats("patches.samples"), floats("patches.spectra")];
        for (let channel = 0; channel < channels; channel++, count++) {
          const start = (bin * channels + channel) * length;
          for (let at = 0; at < binSamples; at++) own[start + at] = samples[at * row + channel];
          for (let at = 0; at < frequencies; at++)
            offsets[at] -= own[start + binSamples + at] = spectra[at * row + channel];
        }
      });
      held.set(session, own);
    }
    const tables = { ...waves, "patches.offsets": offsets.map((sum) => sum / (count || 1)) };
    return new Patches(channels, binSamples, frequencies, tables, held);
  }

  binsIn(session: Session): number {
    const { length } = this.held.get(session) as Float32Array;
    return length / this.channels / (this.samples + this.frequencies);
  }

  /** `shape` is that of the places. */
  batchOf(
    places: readonly Place[],
    shape: readonly number[] = [places.length],
  ): Record<"waves" | "spectra", Block> {
    const { channels, samples, frequencies } = this;
    const [waves, spectra] = [blockOf([...shape, samples]), blockOf([...shape, frequencies])];
    const offsets = this.tables["patches.offsets"];
    places.forEach(({ session, bin, channel }, row) => {
      const own = this.held.get(session) as Float32Array;
      const start = (bin * channels + channel) * (samples + frequencies);
      waves.values.set(own.subarray(start, start + samples), row * samples);
      for (let at = 0; at < frequencies; at++)
        spectra.values[row * frequencies + at] = own[start + samples + at] + offsets[at];
    });
    return { waves, spectra };
  }
}
