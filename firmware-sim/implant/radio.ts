// The link from the implant to the screen. Times are seconds on the simulated clock.
import type { Random } from "../../host/math/random.ts";

/** A frame that would wait longer than this for the air is dropped. */
const QUEUE_SECONDS_MAX = 0.05;

export interface Link {
  readonly bitsPerSecond: number;
  /** Each frame takes from one to two times this to arrive, once it is sent. */
  readonly delaySeconds: number;
  readonly lostShare: number;
}

export interface Packet {
  readonly values: ArrayLike<number>;
  /** When its bin ended. */
  readonly bornAt: number;
}

export class Radio {
  frames = 0;
  bits = 0;
  lost = 0;
  /** The longest from a bin's end to its frame's arrival. */
  latencySecondsMax = 0;
  private flying: (Packet & { readonly arrivesAt: number })[] = [];
  private freeAt = 0;
  private newest: Packet = { values: [0, 0], bornAt: -Infinity };

  constructor(
    public link: Link,
    private readonly random: Random,
  ) {}

  send(packet: Packet, bits: number, now: number): void {
    const { bitsPerSecond, delaySeconds, lostShare } = this.link;
    this.frames++;
    const hasRoom = this.freeAt - now <= QUEUE_SECONDS_MAX;
    if (hasRoom) {
      this.freeAt = Math.max(this.freeAt, now) + bits / bitsPerSecond;
      this.bits += bits;
    }
    if (!hasRoom || this.random.uniform() < lostShare) return void this.lost++;
    const arrivesAt = this.freeAt + delaySeconds * (1 + this.random.uniform());
    this.latencySecondsMax = Math.max(this.latencySecondsMax, arrivesAt - packet.bornAt);
    this.flying.push({ ...packet, arrivesAt });
  }

  /** The newest packet that has arrived. One that was overtaken is ignored. */
  receive(now: number): Packet {
    for (const packet of this.flying)
      if (packet.arrivesAt <= now && packet.bornAt > this.newest.bornAt) this.newest = packet;
    this.flying = this.flying.filter(({ arrivesAt }) => arrivesAt > now);
    return this.newest;
  }
}
