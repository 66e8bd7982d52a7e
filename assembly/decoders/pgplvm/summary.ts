import { Matrix, Place, Vector } from "../../core/arena";
import { Run } from "../../core/reals";
import { dotOf, largestOf, rescale } from "../../core/rows";

/** Writes each latent's mean, then each one's deviation, and then its value at the likeliest point. */
export function summarise(
  scores: Vector<f32>,
  belief: Place,
  places: Matrix<f32>,
  spare: Place,
): void {
  const points = places.rows;
  const latents = places.columns;
  const chances = changetype<Run<f32>>(belief);
  const distances = changetype<Run<f32>>(spare);
  const largest = largestOf(belief, points);
  let peak = 0;
  while (peak < points - 1 && chances[peak] < largest) peak++;

  for (let axis = 0; axis < latents; axis++) {
    const mean = dotOf(belief, places.address(axis), points);
    rescale(spare, places.address(axis), points, 1, -mean);
    for (let point = 0; point < points; point++) distances[point] *= distances[point];
    scores[axis] = mean;
    scores[latents + axis] = sqrt<f32>(dotOf(belief, spare, points));
    scores[2 * latents + axis] = places.get(peak, axis);
  }
}
