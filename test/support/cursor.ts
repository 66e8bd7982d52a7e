// A user who also clicks and idles, with cells that are tuned to both, in closed loop.
import { Participant, watch } from "../../firmware-sim/implant/days/participant.ts";
import { BIN_SECONDS, User } from "../../firmware-sim/implant/days/user.ts";
import type { Observation, Pipeline, Recording } from "../../host/index.ts";
import { targetOf } from "../../host/io/select.ts";
import { Random } from "../../host/math/random.ts";
import { meanOf } from "../../host/evaluate/metrics.ts";

export const [MOVING, CLICK, IDLE] = [0, 1, 2];
const CELLS = 96;

export const calibrationOf = (seed: number, seconds = 120) =>
  watch(seed, seconds, false) as Recording;

/** The simulated implant's user, on a pipeline of counts. */
export class Desk {
  readonly participant: Participant;
  /** Changes what the decoder is given. */
  disturb = (counts: Uint8Array): ArrayLike<number> => counts;
  private readonly random: Random;

  constructor(seed: number) {
    this.participant = new Participant(seed, "task", false);
    this.random = new Random(seed);
  }

  /** Gives the mean time of the trials in the second half. */
  use(
    pipeline: Pipeline,
    seconds: number,
    told: "selections" | "goals" | "nothing" = "selections",
  ): number {
    const user = new User(this.random, { delaySeconds: 0.2, noise: 0 }, this.random);
    for (let bin = 0; bin < seconds / BIN_SECONDS; bin++) {
      const selected = user.move(
        pipeline.step(this.disturb(this.participant.record(user.command()) as Uint8Array)),
      );
      if (told !== "nothing")
        pipeline.observe({
          position: user.position,
          selected,
          goal: told === "goals" ? user.goal : undefined,
        });
    }
    return meanOf(
      user.trials.filter(({ endSeconds }) => endSeconds > seconds / 2).map((own) => own.seconds),
    );
  }
}

/** Cells with a baseline, a velocity tuning, and a tuning to each state, all of which drift. */
export class Clicker {
  private traits: Float64Array;

  constructor(private readonly random: Random) {
    this.traits = new Float64Array(5 * CELLS).map(() => random.normal());
  }

  fire([across, down]: readonly number[], state: number): Float32Array {
    return new Float32Array(CELLS).map((_, cell) => {
      const [base, x, y, ...states] = this.traits.subarray(5 * cell, 5 * cell + 5);
      const drive = x * across + y * down + (states[state - 1] ?? 0);
      return this.random.poisson(15 * BIN_SECONDS * Math.exp(0.5 * base + 0.35 * drive));
    });
  }

  sleep(stability: number): void {
    const fresh = Math.sqrt(1 - stability ** 2);
    this.traits = this.traits.map((trait) => stability * trait + fresh * this.random.normal());
  }

  /** Each 2 s has a movement and then a click, but for every fifth, which is idle. */
  calibrate(seconds: number): Recording {
    const { counts, targets, ...rest } = calibrationOf(1, seconds);
    const { length } = counts;
    const states = Array.from({ length }, (_, bin) =>
      bin % 500 >= 400 ? IDLE : bin % 100 >= 80 ? CLICK : MOVING,
    );
    const velocity = targetOf({ ...rest, targets });
    states.forEach((state, bin) => {
      if (state !== MOVING) velocity.values.fill(0, 2 * bin, 2 * bin + 2);
      counts.values.set(
        this.fire([...velocity.values.subarray(2 * bin, 2 * bin + 2)], state),
        bin * CELLS,
      );
    });
    const marks = (name: string, state: number) =>
      [
        name,
        {
          names: [name],
          length,
          values: Float32Array.from(states, (own) => Number(own === state)),
        },
      ] as const;
    return {
      ...rest,
      counts,
      targets: new Map([...targets, marks("click", CLICK), marks("idle", IDLE)]),
    };
  }

  /**
   * The user steers to a goal, and tries to click once they have been on it for 400 ms, for up to 800 ms at a time. They go on trying for
   * 200 ms after it has worked. In the last 10 s of each minute they idle.
   */
  use(pipeline: Pipeline, seconds: number) {
    const tally = { hits: 0, falseClicks: 0, idleBins: 0, idled: 0, falselyIdle: 0, drift: 0 };
    let [position, goal, onBins, tail, last] = [[0, 0], [0.3, 0.2], 0, 0, MOVING];
    for (let bin = 0; bin < seconds / BIN_SECONDS; bin++) {
      const offset = goal.map((at, axis) => at - position[axis]);
      const distance = Math.hypot(...offset);
      onBins = distance < 0.08 ? onBins + 1 : 0;
      const intended = bin % 3000 >= 2500 ? IDLE : tail-- > 0 || onBins % 60 > 20 ? CLICK : MOVING;
      const command = offset.map((part) =>
        intended === MOVING ? part / Math.max(distance, 0.15) : 0,
      );
      const [x, y, , , state] = pipeline.step(this.fire(command, intended));
      position = position.map((at, axis) =>
        Math.max(-0.5, Math.min(at + 0.018 * [x, y][axis], 0.5)),
      );
      const selected = state === CLICK && last !== CLICK;
      pipeline.observe({ position, selected });
      last = state;
      if (intended === IDLE) tally.idleBins++;
      if (intended === IDLE && bin % 3000 > 2550) tally.drift += 0.018 * Math.hypot(x, y);
      if (state === IDLE) tally[intended === IDLE ? "idled" : "falselyIdle"]++;
      if (!selected) continue;
      tally[intended === CLICK ? "hits" : "falseClicks"]++;
      if (intended === CLICK)
        [goal, tail, onBins] = [goal.map(() => 0.8 * this.random.uniform() - 0.4), 10, 0];
    }
    return tally;
  }
}

/** A recording of some use of a cursor, with all that it observed. */
export function recordUse(pipeline: Pipeline, seed: number, seconds: number): Recording {
  const [desk, counts, observations] = [new Desk(seed), [] as number[], [] as Observation[]];
  desk.disturb = (bin) => (counts.push(...bin), bin);
  const observe = (observation: Observation) => (
    observations.push(observation),
    pipeline.observe(observation)
  );
  desk.use({ step: pipeline.step.bind(pipeline), observe } as Pipeline, seconds, "goals");
  const { counts: template, ...rest } = calibrationOf(seed, seconds);
  const seriesOf = (name: string, names: string[], key = name) =>
    [
      name,
      {
        names,
        length: template.length,
        values: Float64Array.from(
          observations.flatMap((own): unknown => own[key as keyof Observation]),
          Number,
        ),
      },
    ] as const;
  const targets = [
    seriesOf("cursor", ["cursor_x", "cursor_y"], "position"),
    seriesOf("goal", ["goal_x", "goal_y"]),
    seriesOf("selected", ["selected"]),
  ];
  return {
    ...rest,
    counts: { ...template, values: Float32Array.from(counts) },
    targets: new Map(targets),
  };
}
