// What the station reads back.
import type { Database } from "better-sqlite3";
import { readFrame } from "../telemetry/frame.ts";
import type { Description, Health } from "../telemetry/messages.ts";
import { ResultReader } from "../telemetry/results.ts";
import type { Answer, HistoryPoint, LiveResults, Run, StoredEvent } from "./api.ts";
import { statementsOf } from "./statements.ts";

const PAGE_BYTES = 2 ** 14;
const LISTED_MAX = 100;
const HISTORY_POINTS = 600;
const EVENT_FIELDS = "received_ms, boot, kind, message, command, from_s, until_s";

export class Archive {
  private readonly sql: ReturnType<typeof statementsOf>;

  constructor(database: Database) {
    this.sql = statementsOf(database);
  }

  /** Each one's last boot. */
  devices(): { device: string; boot: number; seen_ms: number }[] {
    return this.sql<never>(
      "SELECT device, boot, seen_ms, max(id) FROM boots GROUP BY device",
    ).all();
  }

  /** The first frame of a boot that is not stored. */
  next(device: string, boot: number): number {
    return (
      this.sql<number>("SELECT next FROM boots WHERE device = ? AND boot = ?")
        .pluck()
        .get(device, boot) ?? 0
    );
  }

  /** That in force at a frame or, if none came before it, the first after. */
  description(device: string, boot: number, sequence = Infinity): Description | undefined {
    const json = this.sql<string>(
      `SELECT json FROM descriptions JOIN boots ON run = id WHERE device = @device AND boot = @boot
       ORDER BY sequence > @at, abs(sequence - @at) LIMIT 1`,
    )
      .pluck()
      .get({ device, boot, at: Math.min(sequence, 2 ** 32) });
    return json && JSON.parse(json);
  }

  lastHealth(device: string): Health | undefined {
    const json = this.sql<string>(
      "SELECT json FROM health WHERE device = ? ORDER BY clock_ms DESC LIMIT 1",
    )
      .pluck()
      .get(device);
    // What an earlier version stored lacks the later fields.
    return json && { surprise_permille: 0, ...JSON.parse(json) };
  }

  /** The boots that still have frames, the oldest first. */
  runs(device: string): Run[] {
    return this.sql<Run>(
      `SELECT boot, started_ms, seen_ms, next AS frames FROM boots
       WHERE device = ? AND EXISTS (SELECT 1 FROM frames WHERE run = boots.id) ORDER BY id`,
    ).all(device);
  }

  /** A boot's results from a frame on, a page at a time. No query stays open between pages. */
  *results(device: string, boot: number, from = 0): Generator<LiveResults> {
    const page = this.sql<{ sequence: number; bytes: Buffer }>(
      `SELECT sequence, bytes FROM frames WHERE run = (SELECT id FROM boots WHERE device = ? AND boot = ?)
       AND sequence >= ? ORDER BY sequence`,
    );
    const pageFrom = (first: number): { sequence: number; bytes: Buffer }[] => {
      const rows = [];
      let size = 0;
      for (const row of page.iterate(device, boot, first))
        if (rows.push(row) && (size += row.bytes.length) > PAGE_BYTES) break;
      return rows;
    };
    let reader: ResultReader | undefined;
    for (let rows; (rows = pageFrom(from)).length > 0; from = rows[rows.length - 1].sequence + 1) {
      reader ??= new ResultReader(this.description(device, boot, rows[0].sequence));
      yield { boot, ...reader.read(rows.flatMap(({ bytes }) => readFrame(bytes).records)) };
    }
  }

  /** The first of a boot's last frames that together have about this many bytes. */
  startOfLast(device: string, boot: number, bytesMax: number): number {
    const newest = this.sql<{ sequence: number; size: number }>(
      `SELECT sequence, length(bytes) AS size FROM frames
       WHERE run = (SELECT id FROM boots WHERE device = ? AND boot = ?) ORDER BY sequence DESC`,
    );
    for (const { sequence, size } of newest.iterate(device, boot))
      if ((bytesMax -= size) < 0) return sequence;
    return 0;
  }

  gapCount(device: string): number {
    return (
      this.sql<number>("SELECT count(*) FROM events WHERE device = ? AND kind = 'gap'")
        .pluck()
        .get(device) ?? 0
    );
  }

  events(device: string, areGaps: boolean): StoredEvent[] {
    return this.sql<StoredEvent>(
      `SELECT ${EVENT_FIELDS} FROM events WHERE device = ? AND (kind = 'gap') = ? ORDER BY id DESC LIMIT ${LISTED_MAX}`,
    ).all(device, Number(areGaps));
  }

  /** Over some seconds up to its last report. */
  history(device: string, seconds: number): HistoryPoint[] {
    return this.sql<HistoryPoint>(
      `SELECT max(clock_ms) AS clock_ms,
         avg(json ->> 'mean_us') FILTER (WHERE json ->> 'steps') AS mean_us,
         max(json ->> 'worst_us') FILTER (WHERE json ->> 'steps') AS worst_us,
         max(json ->> 'link_ms') AS link_ms, max(json ->> 'memory_bytes') AS memory_bytes,
         max(json ->> 'spool_bytes') AS spool_bytes, avg(nullif(json ->> 'error_permille', 0)) / 1000 AS error,
         max(nullif(json ->> 'surprise_permille', 0)) / 1000.0 AS surprise
       FROM health WHERE device = @device
         AND clock_ms > (SELECT max(clock_ms) FROM health WHERE device = @device) - @span
       GROUP BY CAST(clock_ms * ${HISTORY_POINTS} / @span AS INTEGER) ORDER BY 1`,
    ).all({ device, span: 1000 * seconds });
  }

  /** A refusal of a replay does not undo the first answer. */
  answer(device: string, command: number): Answer | undefined {
    const answer = this.sql<Answer>(
      `SELECT command, kind AS state, message FROM events WHERE device = ? AND command = ?
       AND kind IN ('done', 'refused') ORDER BY kind, id LIMIT 1`,
    ).get(device, command);
    const isKnown = this.sql("SELECT 1 FROM commands WHERE device = ? AND number = ?").get(
      device,
      command,
    );
    return (
      answer ??
      (isKnown
        ? {
            command,
            state: "sent",
            message: "The device has not answered yet. The command may still take effect.",
          }
        : undefined)
    );
  }

  /** Undefined unless all of it has come. */
  file(device: string, command: number): Buffer | undefined {
    const pieces = this.sql<{ size: number; bytes: Buffer }>(
      "SELECT size, bytes FROM pieces WHERE device = ? AND command = ? ORDER BY offset",
    ).all(device, command);
    const file = Buffer.concat(pieces.map(({ bytes }) => bytes));
    return file.length === pieces[0]?.size ? file : undefined;
  }
}
