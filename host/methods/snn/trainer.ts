// Trains a network with the device's own kernel, so a fit learns exactly as a device does.
import type { Stage } from "../../model/model.ts";
import { sliceSeries } from "../../recordings/recording.ts";
import { Pipeline } from "../../runtime/pipeline.ts";
import { meanOf, meanR2 } from "../../scoring/metrics.ts";
import type { Dataset, Part } from "../dataset.ts";
import type { Random } from "../random.ts";
import { CONSTANTS } from "./constants.ts";
import { SYNAPSES, type Weights, weightsOf } from "./network.ts";

const BLOCK = 64;
/** Weights are sampled for their average this many times a pass. */
const SAMPLES_PER_PASS = 8;

export function loadNetwork({ input, output }: Dataset, stage: Stage): Promise<Pipeline> {
  return Pipeline.load({ input, output, stages: [stage], provenance: {} }, { block: BLOCK });
}

/** A learning network, and the running average of its weights, which is far less noisy. */
export class Trainer {
  private samples = 0;

  constructor(
    private readonly dataset: Dataset,
    private readonly pipeline: Pipeline,
    private readonly random: Random,
    public average: Weights,
  ) {}

  /**
   * One pass over each recording up to `endOf` it, in shuffled stretches. In their own order the
   * network would chase the recording's drift, and end up fitted to its last minute.
   */
  pass(endOf: (part: Part) => number): void {
    const stretch = Math.ceil(CONSTANTS.chunk / this.dataset.input.binSeconds);
    for (const part of this.dataset.parts) {
      const end = endOf(part);
      const starts: number[] = [];
      for (let start = -this.random.below(stretch); start < end; start += stretch)
        starts.push(start);
      this.random.shuffle(starts).forEach((start, index) => {
        const range = [Math.max(start, 0), Math.min(start + stretch, end)] as const;
        this.pipeline.process(
          sliceSeries(part.counts, ...range).values,
          sliceSeries(part.targets, ...range).values,
        );
        if ((starts.length - 1 - index) % Math.ceil(starts.length / SAMPLES_PER_PASS) === 0)
          this.sample();
      });
    }
  }

  /** The average favours later samples: it spans about the last third of all so far. */
  private sample(): void {
    const share = CONSTANTS.averaging / (CONSTANTS.averaging + this.samples++);
    const current = weightsOf(this.pipeline.save().stages[0]);
    const entries = SYNAPSES.map((name) => {
      return [
        name,
        this.average[name].map((mean, index) => mean + share * (current[name][index] - mean)),
      ];
    });
    this.average = Object.fromEntries(entries);
  }
}

/** Runs a network without labels up to the end of each recording. Scores the validation bins. */
export function validate({ parts, input, output }: Dataset, pipeline: Pipeline): number {
  const outputs = output.names.length;
  const warmUp = Math.ceil((2 * CONSTANTS.meanSeconds) / input.binSeconds);
  const scores = parts.map(({ counts, targets, trainingEnd }) => {
    pipeline.process(sliceSeries(counts, Math.max(trainingEnd - warmUp, 0), trainingEnd).values);
    const decoded = pipeline.process(sliceSeries(counts, trainingEnd, counts.length).values);
    return meanR2(decoded, sliceSeries(targets, trainingEnd, counts.length).values, outputs);
  });
  return meanOf(scores);
}
