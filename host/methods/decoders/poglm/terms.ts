// The model's equations as jax-js traces them. Arrays are bins by windows by channels or units.
import { lax, nn, numpy as np } from "@jax-js/jax";
import { type Graph, type Reader, along, bend, dense } from "../../networks/graph.ts";
import { type Design, RATE_MIN } from "./design.ts";
import { LAWS } from "./laws.ts";

/** A hidden rate stays above this, so that its logarithm and a ratio to it are finite. */
export const HIDDEN_RATE_MIN = 1e-6;
/**
 * A recurrence is run on the host, and its result is then put through its own equation this many
 * times. That changes no value, and gives the gradient along every path of up to as many links.
 */
const HOPS = 4;

/** One batch's terms, which share the filtered counts. Log likelihoods are of each window. */
export class Terms {
  /** Bins by bins: the weight ψ of each earlier bin in each later one's history. */
  private readonly filter: np.Array;
  private readonly history: np.Array;
  private readonly coupled: np.Array;

  private constructor(
    private readonly design: Design,
    private readonly weight: Reader,
    private readonly batch: Reader,
  ) {
    const features = batch("features");
    this.filter = this.filterOf("shifts");
    this.history = along(this.filter.ref, features);
    this.coupled = dense(weight, "coupling", this.history.ref);
  }

  static graph(
    design: Design,
    result: (terms: Terms, weight: Reader) => np.Array,
  ): Graph<np.Array> {
    return (weight, batch) => {
      const terms = new Terms(design, weight, batch);
      const value = result(terms, weight);
      for (const shared of [terms.filter, terms.history, terms.coupled]) shared.dispose();
      return value;
    };
  }

  /** b + W Σψ x(t − l), for the hidden units. */
  modelDrive(): np.Array {
    return dense(this.weight, "hidden.incoming", this.history.ref);
  }

  /** c + A Σψ x(t − l), and B Σψ x(t + l) if the scheme looks ahead. */
  posteriorDrive(): np.Array {
    const drive = dense(this.weight, "hidden.past", this.history.ref);
    if (this.design.scheme !== "forward-backward") return drive;
    const ahead = this.through("future", this.batch("features"));
    return drive.add(along(this.filter.ref.transpose(), ahead));
  }

  /**
   * ln p(X) as the device has it. A hidden count is not known, so its unit's rate for the bin after
   * stands in: that one has seen the counts of its own bin too.
   */
  prediction(): np.Array {
    if (this.design.latents === 0) return this.countsGiven(this.coupled.ref);
    const drive = this.modelDrive();
    let rates = this.batch("expected");
    for (let hop = 0; hop < HOPS; hop++)
      rates = rateOf(drive.ref.add(this.through("lateral", this.pastOf(rates))));
    drive.dispose();
    const sooner = along(this.filterOf("sooner"), rates.sub(this.design.rest));
    return this.countsGiven(this.coupled.ref.add(this.through("outgoing", sooner)));
  }

  /**
   * One draw of ln p(X, Z) − ln q(Z | X). For a law with no pathwise gradient it has the score
   * function's, whose variance is lowered by a `baseline` that does not depend on Z.
   */
  bound(baseline: np.Array | number = 0): np.Array {
    const law = LAWS[this.design.law];
    const { rates, draws } = this.posterior();
    const past = this.pastOf(law.countsIn(draws.ref));
    const priors = rateOf(this.modelDrive().add(this.through("lateral", past.ref)));
    const joint = this.countsGiven(this.coupled.ref.add(this.through("outgoing", past))).add(
      this.totalOf(law.logDensity(draws.ref, priors)),
    );
    const posterior = this.totalOf(law.logDensity(draws, rates));
    const excess = lax.stopGradient(joint.ref.sub(posterior.ref).sub(baseline));
    if (law.draw) {
      excess.dispose();
      return joint.sub(posterior);
    }
    const fixed = lax.stopGradient(posterior.ref);
    return joint.sub(fixed.ref).add(posterior.sub(fixed).mul(excess));
  }

  private filterOf(shifts: "shifts" | "sooner"): np.Array {
    const basis = nn.softmax(this.weight("profile")).reshape([-1, 1]);
    const picks = this.batch(shifts);
    return np.matmul(picks, basis).reshape([Math.sqrt(picks.shape[0]), -1]);
  }

  private posterior(): { rates: np.Array; draws: np.Array } {
    const { draw, countsIn } = LAWS[this.design.law];
    const drawAt = (rates: np.Array): np.Array =>
      draw?.(rates.ref, this.batch("noise")) ?? this.batch("drawn");
    const drive = this.posteriorDrive();
    if (this.design.scheme !== "forward-self") {
      const rates = rateOf(drive);
      return { rates, draws: drawAt(rates) };
    }
    let counts = this.batch("drawn");
    for (let hop = 1; ; hop++) {
      const rates = rateOf(drive.ref.add(this.through("self", this.pastOf(counts))));
      if (hop === HOPS || !draw) {
        drive.dispose();
        return { rates, draws: drawAt(rates) };
      }
      counts = countsIn(draw(rates, this.batch("noise")));
    }
  }

  /** Σ x ln f − f, which is the Poisson log likelihood less ln x!. */
  private countsGiven(drive: np.Array): np.Array {
    const rates = bend(drive, this.design.link).add(RATE_MIN).mul(this.batch("scales"));
    return this.totalOf(this.batch("counts").mul(np.log(rates.ref)).sub(rates));
  }

  private totalOf(values: np.Array): np.Array {
    return values.sum(-1).mul(this.batch("mask")).sum(0);
  }

  private pastOf(counts: np.Array): np.Array {
    return along(this.filter.ref, counts.sub(this.design.rest));
  }

  private through(name: string, values: np.Array): np.Array {
    const [bins, windows, width] = values.shape;
    const weights = this.weight(`hidden.${name}.weights`);
    return np.matmul(values.reshape([-1, width]), weights).reshape([bins, windows, -1]);
  }
}

/** The drive is clipped because the sigmoid's gradient overflows far below 0. */
function rateOf(drive: np.Array): np.Array {
  return nn.sigmoid(np.maximum(drive, -30)).add(HIDDEN_RATE_MIN);
}
