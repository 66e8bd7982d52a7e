import { Matrix, Vector } from "../../core/arena";
import { addRow, clearRow, dotOf, largestOf, sumOf } from "../../core/rows";

/** Writes each latent's mean, then each one's deviation, and then the likeliest point. */
export function summarise(
  scores: Vector<f32>,
  belief: Matrix<f32>,
  places: Vector<f32>,
  marginal: Vector<f32>,
): void {
  const side = belief.rows;
  const latents = belief.columns > 1 ? 2 : 1;
  for (let axis = 0; axis < latents; axis++) {
    clearRow(marginal.data, side);
    for (let column = 0; column < belief.columns; column++) {
      if (axis == 0) addRow(marginal.data, belief.address(column), side);
      else marginal[column] = sumOf(belief.address(column), side);
    }
    const mean = dotOf(marginal.data, places.data, side);
    let variance: f32 = 0;
    for (let point = 0; point < side; point++) {
      variance += marginal[point] * (places[point] - mean) * (places[point] - mean);
    }
    scores[axis] = mean;
    scores[latents + axis] = sqrt<f32>(variance);
  }

  const largest = largestOf(belief.data, side * belief.columns);
  let peak = 0;
  while (peak < side * belief.columns - 1 && belief.get(peak, 0) < largest) peak++;
  scores[2 * latents] = places[peak % side];
  if (latents > 1) scores[2 * latents + 1] = places[peak / side];
}
