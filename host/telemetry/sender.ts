// Sends a spool in order, a window at a time, and goes back when the station has missed a frame.
import { type Clock, systemClock } from "../run/clock.ts";
import {
  type Header,
  MISSED,
  OLDEST,
  PROBE,
  ROUNDS,
  readHeader,
  tryToRead,
  writeHeader,
} from "./frame.ts";
import type { Spool } from "./spool.ts";

const WINDOW_FRAMES = 256;
const WINDOW_BYTES = 2 ** 16;
/** Silence may be only a slow link, so after this long it asks, and sends nothing again. */
const PROBE_MS = 1000;

interface Entry extends Pick<Header, "boot" | "sequence"> {
  readonly frame: Buffer;
  readonly segment: number;
  sentAt: number;
}

export class Sender {
  /** From sending a frame to its confirmation, the last time. */
  roundTripMs = 0;
  /** Frames of one boot with none missing, so that the station meets boots in their order. */
  private readonly window: Entry[] = [];
  private windowBytes = 0;
  /** Read from the spool, but not yet in the window. */
  private waiting: Entry | undefined;
  private sent = 0;
  private round = 0;
  private heardAt = 0;

  /** `send` tells whether the link took the frame. */
  constructor(
    private readonly spool: Spool,
    private readonly send: (frame: Buffer) => boolean,
    private readonly clock: Clock = systemClock,
  ) {}

  get isDone(): boolean {
    this.fill();
    return this.window.length === 0;
  }

  pump(): void {
    this.fill();
    for (; this.sent < this.window.length; this.sent++) {
      const entry = this.window[this.sent];
      const header = { ...entry, flags: this.sent === 0 ? OLDEST : 0, round: this.round };
      if (!this.send(writeHeader(header, Buffer.from(entry.frame)))) return;
      entry.sentAt = this.clock.now();
      if (this.sent === 0) this.heardAt = entry.sentAt;
    }
  }

  rewind(): void {
    this.sent = 0;
    this.round = (this.round + 1) % ROUNDS;
    this.pump();
  }

  confirm({ boot, sequence, flags, round }: Header): void {
    const [oldest] = this.window;
    if (oldest?.boot !== boot) return;
    this.heardAt = this.clock.now();
    const stored = this.window.splice(0, Math.max(sequence - oldest.sequence, 0));
    if (stored.length > 0 && this.sent > 0) this.roundTripMs = this.heardAt - oldest.sentAt;
    for (const { frame } of stored) this.windowBytes -= frame.length;
    this.sent = Math.max(this.sent - stored.length, 0);
    if (flags & MISSED && round === this.round) this.rewind();
    else this.pump();
    this.spool.release(this.window[0]?.segment ?? Infinity);
  }

  /** Call it now and then. */
  probe(): void {
    if (this.sent === 0 || this.clock.now() - this.heardAt < PROBE_MS) return;
    const { boot, sequence } = this.window[this.sent - 1];
    this.send(writeHeader({ flags: PROBE, round: this.round, boot, sequence: sequence + 1 }));
    this.heardAt = this.clock.now();
  }

  private fill(): void {
    while (this.window.length < WINDOW_FRAMES && this.windowBytes < WINDOW_BYTES) {
      const [last, next] = [this.window.at(-1), (this.waiting ??= this.read())];
      if (!next || (last && (next.boot !== last.boot || next.sequence !== last.sequence + 1)))
        return;
      this.window.push(next);
      this.windowBytes += next.frame.length;
      this.waiting = undefined;
    }
  }

  private read(): Entry | undefined {
    for (let next = this.spool.next(); next; next = this.spool.next()) {
      const header = tryToRead(readHeader, next.frame);
      if (header) return { ...next, boot: header.boot, sequence: header.sequence, sentAt: 0 };
    }
    return undefined;
  }
}
