// How a window's spectra depart from its person's usual ones. That needs no label, and is what
// a change of state looks like in anyone.
import { groupBy } from "../../../math/group-by.ts";
import { meanRow } from "../../../math/ridge.ts";
import { dot, proportionsOf, runsOf } from "../../../math/statistics.ts";
import { type Block, blockOf } from "../../networks/weights.ts";
import { type Session, personIn } from "../study.ts";
import type { Patches, Place } from "./patches.ts";

/** The deviation of the Gaussian that smooths a spectrum, in steps of its frequencies. */
const SMOOTHING_STEPS = 1.5;

export class Departures {
  /** For each session, its person's mean spectrum on each channel. */
  private readonly usual = new Map<Session, readonly Float64Array[]>();
  private readonly smoothers: readonly Float64Array[];

  constructor(
    private readonly patches: Patches,
    sessions: readonly Session[],
    private readonly lags: number,
  ) {
    const { channels, frequencies } = patches;
    for (const own of groupBy(sessions, personIn)) {
      const means = Array.from({ length: channels }, (_, channel) =>
        meanRow(
          own.flatMap((session) =>
            this.spectraFrom({ session, bin: 0, channel }, patches.binsIn(session)),
          ),
        ),
      );
      for (const session of own) this.usual.set(session, means);
    }
    this.smoothers = Array.from({ length: frequencies }, (_, centre) => {
      const bell = new Float64Array(frequencies).map((__, at) =>
        Math.exp(-(((at - centre) / SMOOTHING_STEPS) ** 2) / 2),
      );
      return proportionsOf(bell);
    });
  }

  /** For each channel and window, from the places of a batch in the encoder's order. */
  of(places: readonly Place[]): Block {
    const { channels, frequencies } = this.patches;
    const windows = places.length / channels / this.lags;
    const rows = places
      .filter((_, at) => Math.floor(at / windows) % this.lags === 0)
      .flatMap((first) => {
        const usual = (this.usual.get(first.session) as Float64Array[])[first.channel];
        const gaps = meanRow(this.spectraFrom(first, this.lags)).map((own, at) => own - usual[at]);
        return this.smoothers.map((shares) => dot(shares, gaps));
      });
    return blockOf([channels, 1, windows, frequencies], (at) => rows[at]);
  }

  private spectraFrom(first: Place, length: number): Float64Array[] {
    const places = Array.from({ length }, (_, later) => ({ ...first, bin: first.bin + later }));
    const { values, shape } = this.patches.batchOf(places).spectra;
    return runsOf(new Float64Array(values), shape[1]);
  }
}
