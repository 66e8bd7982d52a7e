// Hides half of a window's patches, and learns to name the tokens of all, and the window's departures.
import { nn, numpy as np } from "@jax-js/jax";
import { Random } from "../../../math/random.ts";
import { times } from "../../../math/statistics.ts";
import type { CodebrainOptions } from "../../../model/stages/codebrain.ts";
import type { Progress } from "../../../runtime/progress.ts";
import { type Graph, type Reader, compile, dense } from "../../networks/graph.ts";
import { type Trained, train } from "../../networks/train.ts";
import { type Blocks, blockOf } from "../../networks/weights.ts";
import type { Session } from "../study.ts";
import { Departures } from "./departures.ts";
import { encode, guessesOf } from "./encoder.ts";
import type { Patches, Place } from "./patches.ts";
import type { Tokens } from "./tokens.ts";

const MASKED_SHARE = 0.5;
/** A batch has as many windows as make about this many patches. */
const BATCH_PATCHES = 760;
const VALIDATION_BATCHES = 8;
/** Of the squared error in the departures, beside the tokens' nats. */
const DEPARTURE_WEIGHT = 150;

/** The weight in a loss of a patch that is not masked, and of each codebook's tokens. */
interface Emphasis {
  readonly visible: number;
  readonly books: readonly [time: number, frequency: number];
}

const JUDGED: Emphasis = { visible: 0, books: [1, 1] };
/** A visible patch teaches the embedding what a masked one cannot. A waveform's token is mostly phase. */
const TRAINED: Emphasis = { visible: 1, books: [0.05, 1] };

export interface Window {
  readonly session: Session;
  /** Its first bin. */
  readonly window: number;
}

export function windowsInBatch({ channels, lags }: CodebrainOptions): number {
  return Math.max(Math.round(BATCH_PATCHES / (channels * lags)), 2);
}

/** In the encoder's order. */
export function placesOf(
  windows: readonly Window[],
  { channels, lags }: CodebrainOptions,
): Place[] {
  return Array.from({ length: channels * lags }, (_, at) =>
    windows.map(({ session, window }) => ({
      session,
      bin: window + (at % lags),
      channel: Math.floor(at / lags),
    })),
  ).flat();
}

/** In nats a masked token. */
function tokenLoss(weight: Reader, batch: Reader, encoded: np.Array): np.Array {
  return nn.logSoftmax(guessesOf(weight, encoded), -1).mul(batch("tokens")).sum().neg();
}

export class Pretraining {
  constructor(
    private readonly patches: Patches,
    private readonly tokens: Tokens,
    private readonly codes: number,
    private readonly options: CodebrainOptions,
  ) {}

  /** "tokens" has a weight at each patch's two tokens. */
  private draw(
    sessions: readonly Session[],
    random: Random,
    { visible, books }: Emphasis,
  ): { places: Place[]; batch: Blocks } {
    const { patches, options, codes } = this;
    const windows = Array.from({ length: windowsInBatch(options) }, () => {
      const session = sessions[random.below(sessions.length)];
      return { session, window: random.below(patches.binsIn(session) - options.lags + 1) };
    });
    const places = placesOf(windows, options);
    const shape = [options.channels * options.lags, windows.length];
    const masked = blockOf([...shape, 1], () => Number(random.uniform() < MASKED_SHARE));
    const count = masked.values.reduce((sum, own) => sum + own) || 1;
    const tokens = blockOf([...shape, 2, codes]);
    places.forEach(({ session, bin, channel }, at) => {
      const own = (this.tokens.get(session) as Int16Array).subarray(
        2 * (bin * options.channels + channel),
      );
      const weight = (masked.values[at] || visible) / (2 * count);
      for (const book of [0, 1])
        tokens.values[(2 * at + book) * codes + own[book]] = books[book] * weight;
    });
    return { places, batch: { ...patches.batchOf(places, shape), masked, tokens } };
  }

  /** Gives by how many nats some weights name these sessions' masked tokens better than their frequencies do. */
  judgeOn(sessions: readonly Session[]): { gainOf(weights: Blocks): number; dispose(): void } {
    const random = new Random(0);
    const batches = times(VALIDATION_BATCHES, () => this.draw(sessions, random, JUDGED).batch);
    const all = sessions.flatMap((session) => [...(this.tokens.get(session) as Int16Array)]);
    const counts = new Float64Array(2 * this.codes);
    all.forEach((token, at) => counts[(at % 2) * this.codes + token]++);
    const entropy = counts.reduce(
      (sum, count) => sum - (count && (count / all.length) * Math.log((2 * count) / all.length)),
      0,
    );
    const run = compile((weight, batch) =>
      tokenLoss(weight, batch, encode(weight, batch, this.options, true)),
    );
    return {
      gainOf: (weights) =>
        batches.reduce(
          (gain, batch) => gain - run(weights, batch).values[0] / batches.length,
          entropy,
        ),
      dispose: run.dispose,
    };
  }

  run(
    start: Blocks,
    [training, validation]: readonly (readonly Session[])[],
    steps: number,
    random: Random,
    progress: Progress,
  ): Trained {
    const judge = this.judgeOn(validation);
    const { channels, lags, frequencies } = this.options;
    const departures = new Departures(this.patches, training, lags);
    const loss: Graph<np.Array> = (weight, batch) => {
      const encoded = encode(weight, batch, this.options, true);
      const errors = dense(weight, "guess.departure", encoded.ref)
        .reshape([channels, lags, -1, frequencies])
        .sub(batch("departures"));
      return tokenLoss(weight, batch, encoded).add(np.square(errors).mean().mul(DEPARTURE_WEIGHT));
    };
    const course = {
      name: "pretraining",
      start,
      steps,
      loss,
      rate: 1e-2,
      decay: 0.05,
      averagedSteps: Math.ceil(steps / 20),
      checks: 5,
      draw: () => {
        const { places, batch } = this.draw(training, random, TRAINED);
        return { ...batch, departures: departures.of(places) };
      },
      validate: judge.gainOf,
    };
    try {
      return train(course, random, progress);
    } finally {
      judge.dispose();
    }
  }
}
