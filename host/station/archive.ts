// What the station reads back.
import { readFrame } from "../telemetry/frame.ts";
import { HEALTH_FIELDS, type Description, type Health } from "../telemetry/messages.ts";
import { ResultReader } from "../telemetry/results.ts";
import type { Answer, HistoryPoint, LiveResults, Run, StoredEvent } from "./api.ts";
import type { Database } from "./database.ts";

const PAGE_BYTES = 2 ** 14;
const LISTED_MAX = 100;
const HISTORY_POINTS = 600;
const OF_BOOT = "run = (SELECT id FROM boots WHERE device = @device AND boot = @boot)";
/** A device chooses this text. libsql ends text at a NUL, and aborts on invalid UTF-8, so it is read as bytes. */
const MESSAGE = "CAST(message AS BLOB) AS message";

type Stored<Row> = Omit<Row, "message"> & { readonly message: ArrayBuffer };

function withText<Row>(row: Stored<Row>): Row {
  return { ...row, message: Buffer.from(row.message).toString() } as Row;
}

/** A query for the frame at which those from `@first` on, taken in some order, pass `@bytes` in all. */
function frameBeyond(order: "ASC" | "DESC"): string {
  return `SELECT sequence FROM (
      SELECT sequence, sum(length(bytes)) OVER (ORDER BY sequence ${order}) AS total FROM frames
      WHERE ${OF_BOOT} AND sequence >= @first)
    WHERE total > @bytes LIMIT 1`;
}

export class Archive {
  constructor(private readonly database: Database) {}

  /** Each one's last boot. */
  devices(): { device: string; boot: number; seen_ms: number }[] {
    return this.database.rows("SELECT device, boot, seen_ms, max(id) FROM boots GROUP BY device");
  }

  /** The first frame of a boot that is not stored. */
  next(device: string, boot: number): number {
    return (
      this.database.value<number>(
        "SELECT next FROM boots WHERE device = ? AND boot = ?",
        device,
        boot,
      ) ?? 0
    );
  }

  /** That in force at a frame or, if none came before it, the first after. */
  description(device: string, boot: number, sequence = Infinity): Description | undefined {
    const json = this.database.value<string>(
      `SELECT json FROM descriptions JOIN boots ON run = id WHERE device = @device AND boot = @boot
       ORDER BY sequence > @at, abs(sequence - @at) LIMIT 1`,
      { device, boot, at: Math.min(sequence, 2 ** 32) },
    );
    return json && JSON.parse(json);
  }

  lastHealth(device: string): Health | undefined {
    const json = this.database.value<string>(
      "SELECT json FROM health WHERE device = ? ORDER BY clock_ms DESC LIMIT 1",
      device,
    );
    // What an earlier version stored lacks the later fields.
    return (
      json && {
        ...Object.fromEntries(HEALTH_FIELDS.map((field) => [field, 0])),
        ...JSON.parse(json),
      }
    );
  }

  /** The boots that still have frames, the oldest first. */
  runs(device: string): Run[] {
    return this.database.rows(
      `SELECT boot, started_ms, seen_ms, next AS frames FROM boots
       WHERE device = ? AND EXISTS (SELECT 1 FROM frames WHERE run = boots.id) ORDER BY id`,
      device,
    );
  }

  /** A boot's results from a frame on, a page at a time. No query stays open between pages. */
  *results(device: string, boot: number, from = 0): Generator<LiveResults> {
    const pageFrom = (first: number): { sequence: number; bytes: ArrayBuffer }[] =>
      this.database.rows(
        `SELECT sequence, bytes FROM frames WHERE ${OF_BOOT} AND sequence BETWEEN @first AND
           coalesce((${frameBeyond("ASC")}), ${2 ** 32}) ORDER BY sequence`,
        { device, boot, first, bytes: PAGE_BYTES },
      );
    let reader: ResultReader | undefined;
    for (let rows; (rows = pageFrom(from)).length > 0; from = rows[rows.length - 1].sequence + 1) {
      reader ??= new ResultReader(this.description(device, boot, rows[0].sequence));
      const records = rows.flatMap(({ bytes }) => readFrame(Buffer.from(bytes)).records);
      yield { boot, ...reader.read(records) };
    }
  }

  /** The first of a boot's last frames that together have about this many bytes. */
  startOfLast(device: string, boot: number, bytes: number): number {
    return this.database.value<number>(frameBeyond("DESC"), { device, boot, first: 0, bytes }) ?? 0;
  }

  gapCount(device: string): number {
    return (
      this.database.value<number>(
        "SELECT count(*) FROM events WHERE device = ? AND kind = 'gap'",
        device,
      ) ?? 0
    );
  }

  events(device: string, areGaps: boolean): StoredEvent[] {
    return this.database
      .rows<Stored<StoredEvent>>(
        `SELECT received_ms, boot, kind, ${MESSAGE}, command, from_s, until_s FROM events
       WHERE device = ? AND (kind = 'gap') = ? ORDER BY id DESC LIMIT ${LISTED_MAX}`,
        device,
        Number(areGaps),
      )
      .map(withText);
  }

  /** Over some seconds up to its last report. */
  history(device: string, seconds: number): HistoryPoint[] {
    return this.database.rows(
      `SELECT max(clock_ms) AS clock_ms,
         avg(json ->> 'mean_us') FILTER (WHERE json ->> 'steps') AS mean_us,
         max(json ->> 'worst_us') FILTER (WHERE json ->> 'steps') AS worst_us,
         max(json ->> 'link_ms') AS link_ms, max(json ->> 'memory_bytes') AS memory_bytes,
         max(json ->> 'spool_bytes') AS spool_bytes, avg(nullif(json ->> 'error_permille', 0)) / 1000 AS error,
         max(nullif(json ->> 'surprise_permille', 0)) / 1000.0 AS surprise
       FROM health WHERE device = @device
         AND clock_ms > (SELECT max(clock_ms) FROM health WHERE device = @device) - @span
       GROUP BY CAST(clock_ms * ${HISTORY_POINTS} / @span AS INTEGER) ORDER BY 1`,
      { device, span: 1000 * seconds },
    );
  }

  /** A refusal of a replay does not undo the first answer. */
  answer(device: string, command: number): Answer | undefined {
    const [answer] = this.database.rows<Stored<Answer>>(
      `SELECT command, kind AS state, ${MESSAGE} FROM events WHERE device = ? AND command = ?
       AND kind IN ('done', 'refused') ORDER BY kind, id LIMIT 1`,
      device,
      command,
    );
    if (answer) return withText(answer);
    const sent = "SELECT 1 FROM commands WHERE device = ? AND number = ?";
    const message = "The device has not answered yet. The command may still take effect.";
    return this.database.value(sent, device, command)
      ? { command, state: "sent", message }
      : undefined;
  }

  /** Undefined unless all of it has come. */
  file(device: string, command: number): Buffer | undefined {
    const pieces = this.database.rows<{ size: number; bytes: ArrayBuffer }>(
      "SELECT size, bytes FROM pieces WHERE device = ? AND command = ? ORDER BY offset",
      device,
      command,
    );
    const file = Buffer.concat(pieces.map(({ bytes }) => Buffer.from(bytes)));
    return file.length === pieces[0]?.size ? file : undefined;
  }
}
