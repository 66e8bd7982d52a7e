// Adapts in one pass and keeps no window. The mean prediction is the intercept at α = 1, where M is
// the identity, and is measured at α = 0. Between them it is straight, but for matrices that do not commute.
import { Matrix } from "../../core/arena";
import { between } from "../../core/reals";
import { keepRow } from "../../core/rows";
import { KEPT_MAX } from "../../layers/history";
import { Band, Gopsa, predictFrom } from "./records";
import { decompose, powerOf, sandwich } from "./symmetric";

/** Beyond this many windows, the oldest fade. */
const SEEN_MAX = 1 << 14;

/** Takes in the window's covariances. `expected` is the domain's mean outcome, as a score. */
export function calibrate(own: Gopsa, expected: f32): void {
  own.seen.value = min(own.seen.value + 1, SEEN_MAX);
  const share: f32 = 1 / f32(own.seen.value);
  let plain: f32 = 0;
  for (let index = 0; index < own.bands.length; index++) {
    const band = own.bands[index];
    plain += predictFrom(own, band, band.covariance);
    if (own.seen.value == 1) keep(band.mean, band.covariance);
    else moveMean(own, band, share);
  }
  const average = own.plain.value * (1 - share) + plain * share;
  own.plain.value = between<f32>(average, -KEPT_MAX, KEPT_MAX);

  const wanted: f32 = 1 - (expected - own.intercept.value) / own.plain.value;
  own.alpha.value = between<f32>(wanted, 0, 1);
  if (own.alpha.value != wanted) own.unreached.add(1);
  for (let index = 0; index < own.bands.length; index++) {
    decompose(own.eigen, own.bands[index].mean);
    powerOf(own.work, own.eigen, -0.5 * own.alpha.value);
    keep(own.bands[index].transport, own.work);
  }
}

/** A share of the way along the geodesic: M ← M^½ (M^−½ S M^−½)^share M^½. */
function moveMean(own: Gopsa, band: Band, share: f32): void {
  const work = own.work;
  decompose(own.eigen, band.mean);
  powerOf(own.root, own.eigen, 0.5);
  powerOf(band.mean, own.eigen, -0.5);
  sandwich(work, band.mean, band.covariance, own.spare);
  decompose(own.eigen, work);
  powerOf(work, own.eigen, share);
  sandwich(work, own.root, work, own.spare);
  keep(band.mean, work);
}

function keep(target: Matrix<f32>, source: Matrix<f32>): void {
  keepRow(target.data, source.data, source.rows * source.columns, KEPT_MAX);
}
