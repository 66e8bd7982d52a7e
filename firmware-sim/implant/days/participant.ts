// The cells of the harder user with an array in them, and the calibration that they give once.
import { defaultChannelNames } from "../../../host/io/names.ts";
import type { Recording } from "../../../host/io/recording.ts";
import { voltageOf } from "../../../host/io/voltage/memory.ts";
import type { Voltage } from "../../../host/io/voltage/voltage.ts";
import { Random } from "../../../host/math/random.ts";
import { CELLS } from "../cortex.ts";
import { Electrodes, SAMPLE_RATE, STEP_SAMPLES, WIRES } from "../electrodes.ts";
import { type Phase, seedOf } from "../subject.ts";
import { STEP_SECONDS, type Vector } from "../task.ts";
import { Population } from "./population.ts";
import { BIN_SECONDS, commandFor, drawGoal, moved } from "./user.ts";

const STEPS_PER_BIN = BIN_SECONDS / STEP_SECONDS;
/** In the calibration the cursor moves by itself at this share of the speed, to a new goal after so many bins. */
const WATCHED = { speed: 0.6, bins: 75 };
/** Over this many days, each cell's spikes go to between half and twice their size. */
const ELECTRODE_DRIFT_DAYS = 20;
const NAME = "the simulated calibration";

export class Participant {
  private readonly population: Population;
  private readonly electrodes: Electrodes | undefined;

  constructor(seed: number, phase: Phase, hasVoltage: boolean) {
    const [layout, spikes] = [seedOf(seed, "cells"), seedOf(seed, "spikes", phase)];
    this.population = new Population(new Random(layout), new Random(spikes));
    if (hasVoltage)
      this.electrodes = new Electrodes(
        new Random(seedOf(seed, "array")),
        seedOf(seed, "noise", phase),
      );
  }

  /** One bin of counts, or of voltage. */
  record(command: Vector): Uint8Array | Int16Array {
    const { population, electrodes } = this;
    if (!electrodes) return population.fire(command, BIN_SECONDS);
    const frames = new Int16Array(STEPS_PER_BIN * STEP_SAMPLES * WIRES);
    for (let step = 0; step < STEPS_PER_BIN; step++)
      frames.set(
        electrodes.sample(population.fire(command, STEP_SECONDS)),
        step * STEP_SAMPLES * WIRES,
      );
    return frames;
  }

  /** Lets a share of a day pass for the electrodes. */
  age(days: number): void {
    if (this.electrodes)
      this.electrodes.drift = Math.min(this.electrodes.drift + days / ELECTRODE_DRIFT_DAYS, 1);
  }

  sleep(stability: number): void {
    this.population.sleep(stability);
  }
}

/** The user watches the cursor move by itself, and its command is the label. */
export function watch(seed: number, seconds: number, hasVoltage: boolean): Recording | Voltage {
  const participant = new Participant(seed, "calibration", hasVoltage);
  const random = new Random(seedOf(seed, "targets", "calibration"));
  const length = Math.round(seconds / BIN_SECONDS);
  const width = hasVoltage ? STEPS_PER_BIN * STEP_SAMPLES * WIRES : CELLS;
  const [input, values] = [new Int16Array(length * width), new Float64Array(2 * length)];
  let [position, goal]: Vector[] = [[0, 0]];
  for (let bin = 0; bin < length; bin++) {
    if (bin % WATCHED.bins === 0) goal = drawGoal(random);
    const command = commandFor(position, goal);
    values.set(command, 2 * bin);
    input.set(participant.record(command), bin * width);
    position = moved(position, command, WATCHED.speed);
  }
  const behaviour = {
    name: NAME,
    binSeconds: BIN_SECONDS,
    times: new Float64Array(length).map((_, bin) => bin * BIN_SECONDS),
    targets: new Map([["velocity", { names: ["velocity_x", "velocity_y"], length, values }]]),
  };
  if (hasVoltage)
    return voltageOf(input, { name: NAME, sampleRate: SAMPLE_RATE, channels: WIRES, behaviour });
  const counts = { names: defaultChannelNames(CELLS), length, values: Float32Array.from(input) };
  return { ...behaviour, counts, namedChannels: false };
}
