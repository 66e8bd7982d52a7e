// Poisson cells that are tuned to the user's command, and that change a little each night.
import type { Random } from "../../../host/math/random.ts";
import { CELLS } from "../cortex.ts";
import type { Vector } from "../task.ts";

const USUAL_HZ = 15;
const BASELINE_SPREAD = 0.5;
const TUNING_DEPTH = 0.35;

/** A cell fires at 15 · exp(0.5 b + 0.35 p · command) Hz, where b and both parts of p are standard normal. */
export class Population {
  /** For each cell: b, and the two parts of p. */
  private traits: Float64Array;

  constructor(
    private readonly layout: Random,
    private readonly spikes: Random,
  ) {
    this.traits = new Float64Array(3 * CELLS).map(() => layout.normal());
  }

  /** Each cell's count. */
  fire([across, down]: Vector, seconds: number): Uint8Array {
    const { traits } = this;
    const counts = new Uint8Array(CELLS);
    for (let cell = 0, at = 0; cell < CELLS; cell++, at += 3) {
      const drive = traits[at + 1] * across + traits[at + 2] * down;
      const hertz = USUAL_HZ * Math.exp(BASELINE_SPREAD * traits[at] + TUNING_DEPTH * drive);
      counts[cell] = this.spikes.poisson(hertz * seconds);
    }
    return counts;
  }

  /** A night, after which each trait has this correlation with what it was. */
  sleep(correlation: number): void {
    const fresh = Math.sqrt(1 - correlation ** 2);
    this.traits = this.traits.map((trait) => correlation * trait + fresh * this.layout.normal());
  }
}
