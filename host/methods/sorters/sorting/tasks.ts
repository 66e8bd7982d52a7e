// Reads the groups' channels a batch at a time, and readies each group to be fitted.
import type { Signal } from "../../../math/correlate.ts";
import { noiseDeviation } from "../../../math/statistics.ts";
import { total } from "../../../model/stages/options.ts";
import { burstsOf, findNoisy, screen } from "../../frontend/artifacts.ts";
import { type Traces, bandPass } from "../../frontend/band-pass.ts";
import { Calm } from "../../frontend/calm.ts";
import type { Conditioned } from "../../frontend/conditioning.ts";
import { type Excerpt, secondsAlong } from "../../frontend/excerpt.ts";
import { lowPass } from "../../frontend/filters.ts";
import type { Group } from "../../frontend/tiles.ts";
import { type Whitened, Whitening } from "../../frontend/whitening.ts";
import type { GroupTask } from "./learner.ts";

/** Groups are read from the recording about this many samples at a time. */
export const BATCH_SAMPLES = 2 ** 26;

/** In deviations of the noise. Where impulses are to be cleaned, the front end blanks none smaller. */
const IMPULSE_SIZE_MAX = 100;

export class Tasks {
  /** For each channel that has been read, the share of it that was left out. */
  readonly screened = new Map<number, number>();
  /** A shared channel has one filter, whichever batches it is in. */
  private readonly filters = new Map<number, Omit<Whitened, "signal">>();

  constructor(
    private readonly excerpt: Excerpt,
    private readonly conditioned: Conditioned,
    readonly groups: readonly Group[],
    private readonly choices: Pick<GroupTask, "sorter" | "seed" | "listed" | "keepsPeaks">,
  ) {}

  get samples(): number {
    return total(this.groups.map(({ channels }) => channels.length)) * this.excerpt.length;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<GroupTask> {
    const { excerpt, groups } = this;
    const { conditioning, band } = this.conditioned;
    for (const batch of batchesOf(groups, BATCH_SAMPLES / excerpt.length)) {
      const read = channelsOf(batch);
      const { raw, filtered } = await this.read(read);
      const unmended =
        excerpt.unmended && (await bandPass(excerpt.unmended, conditioning, read)).raw;
      const rowsOf = <Item>(channels: readonly number[], all: readonly Item[]): Item[] =>
        channels.map((channel) => all[read.indexOf(channel)]);
      const noisy = filtered.map((samples) => findNoisy(samples, conditioning.sampleRate));
      const bursts = batch.map(({ channels }) =>
        this.overlaps(channels)
          ? undefined
          : burstsOf(rowsOf(channels, filtered), rowsOf(channels, noisy)),
      );
      const limits = filtered.map((samples, row) => {
        const { limit, share } = screen(samples, conditioning.sampleRate, noisy[row]);
        this.screened.set(read[row], share);
        return unmended ? Math.max(limit, IMPULSE_SIZE_MAX * noiseDeviation(samples)) : limit;
      });
      const singleOf = this.whitenShared(read, filtered);
      for (const [at, { channels, core }] of batch.entries()) {
        const own = <Item>(all: readonly Item[]): Item[] => rowsOf(channels, all);
        yield {
          ...this.choices,
          input: excerpt.input,
          highHz: band[1],
          channels,
          gainBits: channels.map((channel) => conditioning.gainBits[channel]),
          limits: own(limits),
          raw: own(raw),
          unmended: unmended && own(unmended),
          sections: conditioning.sections,
          frameSeconds: secondsAlong(excerpt),
          filtered: own(filtered),
          bursts: bursts[at],
          singles: this.overlaps(channels) ? channels.map(singleOf) : undefined,
          core: core.map((channel) => channels.indexOf(channel)),
        };
      }
    }
  }

  /** A short excerpt has been read whole already. It is copied, since screening changes it. */
  private async read(channels: readonly number[]): Promise<Traces> {
    const { conditioning, live, glance, rawGlance } = this.conditioned;
    if (glance[0].length < this.excerpt.length)
      return bandPass(this.excerpt, conditioning, channels);
    const rows = channels.map((channel) => live.indexOf(channel));
    return {
      raw: rows.map((row) => rawGlance[row]),
      filtered: rows.map((row) => glance[row].slice()),
    };
  }

  private overlaps(own: readonly number[]): boolean {
    return this.groups.some(
      ({ channels }) => channels !== own && channels.some((channel) => own.includes(channel)),
    );
  }

  /**
   * A spike too small to stand out on a channel is no noise, so it is looked for on the neighbours too.
   * Hum is always expected: without that, the filter would raise the slow ringing of large spikes.
   */
  private whitenShared(read: readonly number[], filtered: Signal): (channel: number) => Whitened {
    const { sampleRate } = this.excerpt.input;
    const smoothing = lowPass(this.conditioned.band[1], sampleRate);
    const calmOf = remembered((row) => new Calm([filtered[row]], sampleRate));
    return remembered((channel) => {
      const own = read.indexOf(channel);
      const whitening = new Whitening([filtered[own]], calmOf(own), smoothing);
      const known = this.filters.get(channel);
      if (known) return { ...whitening.apply(known.filters, 1), gain: known.gain };
      const home = this.groups.find(({ core }) => core.includes(channel))?.channels ?? [];
      const loud = calmOf(own).loudIn(filtered.filter((_, row) => home.includes(read[row])));
      const whitened = whitening.around(loud, true);
      this.filters.set(channel, { filters: whitened.filters, gain: whitened.gain });
      return whitened;
    });
  }
}

function remembered<Value>(compute: (key: number) => Value): (key: number) => Value {
  const values: Value[] = [];
  return (key) => (values[key] ??= compute(key));
}

function channelsOf(groups: readonly Pick<Group, "channels">[]): number[] {
  return [...new Set(groups.flatMap(({ channels }) => channels))];
}

export function batchesOf<Some extends Pick<Group, "channels">>(
  groups: readonly Some[],
  channelsMax: number,
): Some[][] {
  const batches: Some[][] = [];
  for (const group of groups) {
    const last = batches.at(-1);
    if (last && channelsOf([...last, group]).length <= channelsMax) last.push(group);
    else batches.push([group]);
  }
  return batches;
}
