// A centre-out task with cosine-tuned Poisson channels, whose tuning can drift from one day to the next.
import type { Recording } from "../../host/index.ts";
import { Random } from "../../host/math/random.ts";
import { defaultChannelNames } from "../../host/io/names.ts";

const CHANNELS = 32;
const BIN_SECONDS = 0.05;
const REACH_BINS = 20;
const DIRECTIONS = 8;

export class Reaches {
  private readonly random: Random;
  private cells: { baseHz: number; swingHz: number; direction: number }[];

  constructor(seed: number) {
    this.random = new Random(seed);
    this.cells = Array.from({ length: CHANNELS }, () => this.newCell());
  }

  /** At a severity of 1, gains and baselines move by 30%, directions by 20°, and an eighth of the cells are new. */
  drift(severity: number) {
    const factor = () => Math.exp(0.3 * severity * this.random.normal());
    const replaced = Math.round((severity * CHANNELS) / 8);
    this.cells = this.cells.map(({ baseHz, swingHz, direction }, channel) => {
      if (channel < replaced) return this.newCell();
      const gain = factor();
      return {
        baseHz: baseHz * gain * factor(),
        swingHz: swingHz * gain,
        direction: direction + (Math.PI / 9) * severity * this.random.normal(),
      };
    });
  }

  /** Each reach goes to a target drawn at random, with the speed profile of minimum jerk. */
  record(reaches: number): Recording {
    const length = reaches * REACH_BINS;
    const [velocity, counts] = [new Float64Array(2 * length), new Float32Array(CHANNELS * length)];
    for (let bin = 0, heading = 0; bin < length; bin++) {
      if (bin % REACH_BINS === 0)
        heading = (2 * Math.PI * this.random.below(DIRECTIONS)) / DIRECTIONS;
      const phase = ((bin % REACH_BINS) + 0.5) / REACH_BINS;
      const speed = 16 * (phase * (1 - phase)) ** 2;
      velocity.set([speed * Math.cos(heading), speed * Math.sin(heading)], 2 * bin);
      this.cells.forEach(({ baseHz, swingHz, direction }, channel) => {
        const hertz = Math.max(baseHz + swingHz * speed * Math.cos(heading - direction), 0);
        counts[bin * CHANNELS + channel] = this.random.poisson(hertz * BIN_SECONDS);
      });
    }
    return {
      name: "simulated reaches",
      binSeconds: BIN_SECONDS,
      times: new Float64Array(length).map((_, bin) => bin * BIN_SECONDS),
      counts: { names: defaultChannelNames(CHANNELS), length, values: counts },
      namedChannels: false,
      targets: new Map([
        ["velocity", { names: ["velocity_x", "velocity_y"], length, values: velocity }],
      ]),
    };
  }

  private newCell() {
    const baseHz = 10 + 30 * this.random.uniform();
    const swingHz = baseHz * (0.5 + 0.5 * this.random.uniform());
    return { baseHz, swingHz, direction: 2 * Math.PI * this.random.uniform() };
  }
}
