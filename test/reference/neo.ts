// The usual detector: peaks of the nonlinear energy operator, summed over channels.

/** Each peak that is the highest within `apart` samples, the highest first. */
export function energyPeaks(
  frames: Int16Array,
  channels: number,
  lag: number,
  apart: number,
): number[] {
  const length = frames.length / channels;
  const energies = new Float64Array(length);
  for (let at = lag * channels; at < frames.length - lag * channels; at++) {
    const energy = frames[at] ** 2 - frames[at - lag * channels] * frames[at + lag * channels];
    // A triangle smooths it.
    const time = Math.floor(at / channels);
    for (let offset = -lag; offset <= lag; offset++)
      energies[time + offset] += energy * (lag + 1 - Math.abs(offset));
  }
  const peaks: number[] = [];
  for (let time = apart; time < length - apart; time++) {
    let other = time - apart;
    while (other <= time + apart && energies[other] <= energies[time]) other++;
    if (other > time + apart) peaks.push(time);
  }
  return peaks.sort((one, other) => energies[other] - energies[one]);
}
