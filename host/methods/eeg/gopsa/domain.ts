// A person's or a site's windows, and their features at any α.
import { combined, meanRow } from "../../../math/ridge.ts";
import { dot } from "../../../math/statistics.ts";
import { type Square, logarithmOf, meansByBand, powerOf, sandwich, unfold } from "./geometry.ts";

/** Features are smooth in α, so while it is sought they are cubics through these of Chebyshev's. */
const NODES = [0, 0.25, 0.75, 1];
const MEAN_TOLERANCE = 0.03;
const GRID_STEPS = 1000;

export class Domain {
  /** For each band. */
  readonly means: readonly Square[];
  /** For each window, its features at each node. */
  private readonly nodes: readonly Float64Array[][];
  private readonly meanNodes: readonly Float64Array[];

  /** A window has a covariance for each band. */
  constructor(readonly windows: readonly (readonly Square[])[]) {
    this.means = meansByBand(windows, MEAN_TOLERANCE);
    const exact = NODES.map((alpha) => this.exactlyAt(alpha));
    this.nodes = windows.map((_, at) => exact.map((rows) => rows[at]));
    this.meanNodes = exact.map(meanRow);
  }

  /** uvec log (M^(−α/2) S M^(−α/2)), for each window. */
  exactlyAt(alpha: number): Float64Array[] {
    const transports = this.means.map((mean) => powerOf(mean, -alpha / 2));
    return this.windows.map((own) =>
      Float64Array.from(
        own.flatMap((covariance, band) =>
          unfold(logarithmOf(sandwich(transports[band], covariance))),
        ),
      ),
    );
  }

  at(alpha: number): Float64Array[] {
    const shares = sharesAt(alpha);
    return this.nodes.map((own) => combined(own, shares));
  }

  /** The derivatives in α. */
  slopesAt(alpha: number): Float64Array[] {
    const [above, below] = [1e-4, -1e-4].map((nudge) => sharesAt(alpha + nudge));
    const shares = above.map((share, at) => (share - below[at]) / 2e-4);
    return this.nodes.map((own) => combined(own, shares));
  }

  /** The α at which the mean of β · features is nearest to a value. */
  alphaFor(slopes: Float64Array, wanted: number): number {
    const means = Float64Array.from(this.meanNodes, (own) => dot(own, slopes));
    const gaps = Array.from({ length: GRID_STEPS + 1 }, (_, step) =>
      Math.abs(dot(means, sharesAt(step / GRID_STEPS)) - wanted),
    );
    return gaps.lastIndexOf(Math.min(...gaps)) / GRID_STEPS;
  }
}

/** Lagrange's. */
function sharesAt(alpha: number): Float64Array {
  return Float64Array.from(NODES, (node) =>
    NODES.reduce(
      (share, other) => (other === node ? share : (share * (alpha - other)) / (node - other)),
      1,
    ),
  );
}
