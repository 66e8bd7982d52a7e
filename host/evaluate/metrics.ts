/** How well one output matches its target. A measure that is undefined is NaN. */
export interface Agreement {
  /** The bins in which both are known. */
  readonly bins: number;
  /** 1 − Σ(y − ŷ)² / Σ(y − ȳ)². */
  readonly r2: number;
  /** Pearson's correlation. */
  readonly r: number;
  /** In the target's units. */
  readonly rmse: number;
}

/** Compares two tables of `columns` columns, column by column, leaving out missing values. */
export function compare(
  decoded: ArrayLike<number>,
  truth: ArrayLike<number>,
  columns: number,
): Agreement[] {
  return Array.from({ length: columns }, (_, column) => {
    let [bins, decodedMean, truthMean] = [0, 0, 0];
    let [decodedSquares, truthSquares, products, errorSquares] = [0, 0, 0, 0];
    for (let index = column; index < truth.length; index += columns) {
      const error = decoded[index] - truth[index];
      if (!Number.isFinite(error)) continue;
      // Welford's updates, which stay accurate when the mean is far from zero.
      const decodedStep = decoded[index] - decodedMean;
      const truthStep = truth[index] - truthMean;
      bins++;
      decodedMean += decodedStep / bins;
      truthMean += truthStep / bins;
      decodedSquares += decodedStep * (decoded[index] - decodedMean);
      truthSquares += truthStep * (truth[index] - truthMean);
      products += decodedStep * (truth[index] - truthMean);
      errorSquares += error * error;
    }
    return {
      bins,
      r2: truthSquares > 0 ? 1 - errorSquares / truthSquares : NaN,
      r: products / Math.sqrt(decodedSquares * truthSquares),
      rmse: Math.sqrt(errorSquares / bins),
    };
  });
}

/** The mean of the values that are defined, or NaN if none is. */
export function meanOf(values: readonly number[]): number {
  const defined = values.filter(Number.isFinite);
  return defined.reduce((sum, value) => sum + value, 0) / defined.length;
}

/** R², averaged over the columns. */
export function meanR2(
  decoded: ArrayLike<number>,
  truth: ArrayLike<number>,
  columns: number,
): number {
  return meanOf(compare(decoded, truth, columns).map(({ r2 }) => r2));
}
