// Notices when the signal is lost. Learning from an unplugged or saturated amplifier would wipe out
// the decoder, and so would centring on it.
import { Counter, Scalar } from "../../core/arena";

@unmanaged
export class SignalWatch {
  /** This many identical bins in a row are no signal. */
  readonly flatBinsMax: i32;
  readonly flatBins: Scalar<u16>;
  /** Σ hash(channel) · (count − baseline) in the last bin, which stands for all its counts. */
  readonly signature: Scalar<i32>;
  readonly lost: Counter;
}

/** One channel's part of a signature. The sum may wrap. */
export function signatureOf(channel: i32, excess: i32): i32 {
  const spread = (channel + 1) * 0x3779b1e9;
  return (spread ^ (spread >>> 15)) * excess;
}

/** Takes note of one bin. */
export function watchBin(watch: SignalWatch, signature: i32): void {
  const flatBins = signature == watch.signature.value ? i32(watch.flatBins.value) + 1 : 0;
  watch.flatBins.value = u16(min(flatBins, watch.flatBinsMax));
  watch.signature.value = signature;
  if (isLost(watch)) watch.lost.add(1);
}

/** After a bin far too large to be real, a single repeat shows that the signal is lost. */
export function suspect(watch: SignalWatch): void {
  if (!isLost(watch)) watch.flatBins.value = u16(watch.flatBinsMax - 1);
}

export function isLost(watch: SignalWatch): bool {
  return i32(watch.flatBins.value) >= watch.flatBinsMax;
}
