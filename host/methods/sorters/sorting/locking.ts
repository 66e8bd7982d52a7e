/**
 * The indices of the most of the first times that lie at one lag, to within `width`, from one of the
 * second. Both are in order, and the lag is within `reach`.
 */
export function lockedSpikes(
  first: ArrayLike<number>,
  second: ArrayLike<number>,
  reach: number,
  width: number,
): number[] {
  const pairs: { index: number; lag: number }[] = [];
  for (let index = 0, start = 0; index < first.length; index++) {
    const time = first[index];
    while (start < second.length && second[start] < time - reach) start++;
    for (let at = start; at < second.length && second[at] < time + reach; at++)
      pairs.push({ index, lag: second[at] - time });
  }
  pairs.sort((one, other) => one.lag - other.lag);
  let [best, most] = [0, 0];
  for (let low = 0; low + most < pairs.length; low++) {
    while (pairs[low + most]?.lag <= pairs[low].lag + width) [best, most] = [low, most + 1];
  }
  return pairs.slice(best, best + most).map(({ index }) => index);
}
