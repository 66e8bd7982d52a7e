// What the station writes. Frames are kept as they came, and what is looked up is copied out of them.
import type { Clock } from "../run/clock.ts";
import type { DeviceEvent } from "../telemetry/messages.ts";
import type { FrameRecord } from "../telemetry/records.ts";
import type { Database } from "./database.ts";

const PRUNED_ROWS_MAX = 5000;
/** A device's clock is believed unless it is this far ahead of the station's, or behind it. */
const CLOCK_MS = { ahead: 60_000, behind: 365 * 86_400_000 };

export interface Accepted {
  readonly device: string;
  readonly boot: number;
  readonly sequence: number;
  /** Frames before it that the device no longer has. */
  readonly skipped: number;
  readonly bytes: Buffer;
  readonly records: readonly FrameRecord[];
}

export class Store {
  constructor(
    private readonly database: Database,
    private readonly clock: Clock,
  ) {}

  /** All of them or, with an exception, none. */
  write(frames: readonly Accepted[]): void {
    const now = this.clock.date();
    this.database.transaction(() => frames.forEach((frame) => this.writeFrame(frame, now)));
  }

  /** Gives a number above all before, which a station with a new database also gives by its clock. */
  addCommand(device: string, action: string): number {
    const last = this.database.value<number | null>(
      "SELECT max(number) FROM commands WHERE device = ?",
      device,
    );
    const number = Math.max((last ?? 0) + 1, this.clock.date());
    this.database.run("INSERT INTO commands VALUES (?, ?, ?)", device, number, action);
    return number;
  }

  /** Removes some of what is older than `seconds`, and tells if there is more. Each boot's count of frames stays. */
  prune(seconds: number): boolean {
    const beforeMs = this.clock.date() - 1000 * seconds;
    const removed = ["frames", "health", "events", "pieces"].map((table) => {
      const oldest = `SELECT id FROM ${table} ORDER BY id LIMIT ${PRUNED_ROWS_MAX}`;
      return this.database.run(
        `DELETE FROM ${table} WHERE id IN (${oldest}) AND received_ms < ?`,
        beforeMs,
      );
    });
    return removed.includes(PRUNED_ROWS_MAX);
  }

  private writeFrame(frame: Accepted, now: number): void {
    const { database } = this;
    const { device, boot, sequence, skipped, bytes } = frame;
    const run = database.value<number>(
      `INSERT INTO boots (device, boot, next, started_ms, seen_ms) VALUES (?, ?, ?, ?, ?)
       ON CONFLICT DO UPDATE SET next = excluded.next, seen_ms = excluded.seen_ms RETURNING id`,
      device,
      boot,
      sequence + 1,
      now,
      now,
    ) as number;
    database.run("INSERT INTO frames VALUES (NULL, ?, ?, ?, ?)", run, sequence, now, bytes);
    if (skipped > 0) {
      const message = `Frames ${sequence - skipped} to ${sequence - 1} are missing: another station has them, or the spool was damaged.`;
      this.writeEvent(frame, { kind: "gap", message }, now);
    }
    for (const { type, body } of frame.records) {
      if (type === "description") {
        database.run(
          "REPLACE INTO descriptions VALUES (?, ?, ?)",
          run,
          sequence,
          JSON.stringify(body),
        );
      } else if (type === "health") {
        const isBelieved =
          body.clock_ms < now + CLOCK_MS.ahead && body.clock_ms > now - CLOCK_MS.behind;
        database.run(
          "INSERT INTO health VALUES (NULL, ?, ?, ?, ?)",
          device,
          now,
          isBelieved ? body.clock_ms : now,
          JSON.stringify(body),
        );
      } else if (type === "event") {
        this.writeEvent(frame, body, now);
      } else if (type === "file") {
        database.run(
          "REPLACE INTO pieces VALUES (NULL, ?, ?, ?, ?, ?, ?)",
          device,
          now,
          body.command,
          body.offset,
          body.size,
          body.bytes,
        );
      }
    }
  }

  private writeEvent({ device, boot }: Accepted, event: DeviceEvent, now: number): void {
    const { kind, message, command = null, from_s: from = null, until_s: until = null } = event;
    if (kind === "gap") {
      const open = "device = ? AND kind = 'gap' AND boot = ? AND from_s = ? AND until_s IS NULL";
      this.database.run(`DELETE FROM events WHERE ${open}`, device, boot, from);
    }
    this.database.run(
      "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
      device,
      now,
      boot,
      kind,
      message,
      command,
      from,
      until,
    );
  }
}
