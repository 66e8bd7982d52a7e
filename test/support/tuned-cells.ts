// Motor cortex in miniature: Poisson cells with cosine tuning, and a hand that reaches about.
import { defaultChannelNames } from "../../host/io/names.ts";
import type { Recording } from "../../host/io/recording.ts";
import { Random } from "../../host/math/random.ts";

const REACH_SECONDS = [0.5, 1.1] as const;
const REACH_MM = [40, 140] as const;
const BASE_HZ = [3, 25] as const;
/** A cell's rate changes by its base rate times this for each 200 mm/s along its direction. */
const DEPTH = [0.1, 0.7] as const;

interface Cell {
  readonly baseHz: number;
  readonly depth: number;
  direction: number;
}

export class TunedCells {
  private readonly random: Random;
  private readonly cells: Cell[];

  constructor(
    channels: number,
    readonly binSeconds: number,
    seed: number,
  ) {
    this.random = new Random(seed);
    this.cells = Array.from({ length: channels }, () => ({
      baseHz: this.between(BASE_HZ),
      depth: this.between(DEPTH),
      direction: this.anyDirection(),
    }));
  }

  /** Gives this share of the cells new preferred directions, as when an array shifts. */
  remap(share: number): void {
    const chosen = this.random
      .shuffle([...this.cells])
      .slice(0, Math.round(share * this.cells.length));
    for (const cell of chosen) cell.direction = this.anyDirection();
  }

  /** A new recording of the cells as they are now, with `velocity` in mm/s. */
  record(seconds: number): Recording {
    const { binSeconds, cells } = this;
    const length = Math.round(seconds / binSeconds);
    const velocity = this.reaches(length);
    const counts = new Float32Array(length * cells.length).map((_, index) => {
      const { baseHz, depth, direction } = cells[index % cells.length];
      const bin = Math.floor(index / cells.length);
      const along =
        velocity[2 * bin] * Math.cos(direction) + velocity[2 * bin + 1] * Math.sin(direction);
      return this.random.poisson(baseHz * Math.max(1 + (depth * along) / 200, 0) * binSeconds);
    });
    return {
      name: "simulated cells",
      binSeconds,
      times: new Float64Array(length).map((_, bin) => bin * binSeconds),
      counts: { names: defaultChannelNames(cells.length), length, values: counts },
      namedChannels: false,
      targets: new Map([
        ["velocity", { names: ["velocity_x", "velocity_y"], length, values: velocity }],
      ]),
    };
  }

  /** Reaches one after another, each with the speed profile of minimum jerk. */
  private reaches(length: number): Float64Array {
    const velocity = new Float64Array(2 * length);
    for (let bin = 0; bin < length;) {
      const seconds = this.between(REACH_SECONDS);
      const meanSpeed = this.between(REACH_MM) / seconds;
      const direction = this.anyDirection();
      for (
        let time = this.binSeconds / 2;
        time < seconds && bin < length;
        time += this.binSeconds
      ) {
        const phase = time / seconds;
        const speed = meanSpeed * 30 * (phase * (1 - phase)) ** 2;
        velocity.set([speed * Math.cos(direction), speed * Math.sin(direction)], 2 * bin++);
      }
    }
    return velocity;
  }

  private between([least, most]: readonly [number, number]): number {
    return least + (most - least) * this.random.uniform();
  }

  private anyDirection(): number {
    return this.between([0, 2 * Math.PI]);
  }
}
