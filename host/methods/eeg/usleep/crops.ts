// Batches for the U-Net. A person's crops come from all of their signal, so that their statistics span every state.
import type { Random } from "../../../math/random.ts";
import { clamp } from "../../../math/statistics.ts";
import { packed } from "../../../math/wasm.ts";
import type { UsleepOptions } from "../../../model/stages/usleep.ts";
import { type Block, blockOf } from "../../networks/weights.ts";
import type { Example } from "../examples.ts";
import { samplesAfter } from "../probe.ts";
import type { Session } from "../study.ts";

export const BATCH_PEOPLE = 3;
/** Of one person in a batch: about this many frames, in at least this many crops. */
const [PERSON_FRAMES, CROPS_MIN] = [2000, 6];
const [CROP_FRAMES_MIN, CROP_FRAMES_MAX] = [64, 640];

export interface Crop {
  readonly example: Example;
  /** Its first frame in the window. */
  readonly offset: number;
}

export class Crops {
  readonly frames: number;
  readonly perPerson: number;

  private constructor(
    private readonly options: UsleepOptions,
    private readonly samples: ReadonlyMap<Session, Float32Array>,
  ) {
    const { binSamples, lags, levels } = options;
    const unit = 2 ** (levels.length - 1);
    const wanted = clamp((binSamples * lags) / 3, CROP_FRAMES_MIN, CROP_FRAMES_MAX);
    const least = Math.max(
      ...levels.map(({ taps = 1, reach }, at) => (Math.max(taps, reach) + 1) * 2 ** at),
    );
    this.frames = unit * Math.ceil(Math.max(wanted, least) / unit);
    this.perPerson = Math.max(Math.round(PERSON_FRAMES / this.frames), CROPS_MIN);
  }

  static async of(options: UsleepOptions, examples: readonly Example[]): Promise<Crops> {
    const samples = new Map<Session, Float32Array>();
    for (const session of new Set(examples.map((own) => own.session)))
      samples.set(session, await samplesAfter(session.upstream, session.levels));
    return new Crops(options, samples);
  }

  /** One person's share of a batch. It is spread evenly over them, so it has their usual mix of labels. */
  draw(own: readonly Example[], random: Random): Crop[] {
    const room = Math.max(this.options.binSamples * this.options.lags - this.frames, 0);
    return Array.from({ length: this.perPerson }, (_, at) => ({
      example: own[Math.floor(((at + random.uniform()) * own.length) / this.perPerson)],
      offset: random.below(room + 1),
    }));
  }

  /** Time × people × crops × channels. */
  framesOf(people: readonly (readonly Crop[])[]): Block {
    const { binSamples, lags, channels } = this.options;
    const [row, crops] = [packed(channels), people.flat()];
    const block = blockOf([this.frames, people.length, this.perPerson, row]);
    crops.forEach(({ example, offset }, crop) => {
      const samples = this.samples.get(example.session) as Float32Array;
      const first = example.window * binSamples + Math.min(offset, binSamples * lags - this.frames);
      for (let frame = Math.max(-first, 0); frame < this.frames; frame++) {
        const [from, to] = [(first + frame) * row, (frame * crops.length + crop) * row];
        block.values.set(samples.subarray(from, from + row), to);
      }
    });
    return block;
  }
}
