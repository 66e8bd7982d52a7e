// The station's SQLite file. A commit is on the disk before it returns.
import { resolve } from "node:path";
import type Libsql from "libsql";
import { InputError } from "../model/errors.ts";

/** "SPKD". */
const APPLICATION_ID = 0x53504b44;
/** How long a write waits for a lock that another program holds. */
const BUSY_MS = 5000;

/** Entry n takes a database from format version n to n + 1. Entries are only ever added. */
const MIGRATIONS = [
  `
  CREATE TABLE boots (
    id INTEGER PRIMARY KEY, device TEXT NOT NULL, boot INTEGER NOT NULL,
    next INTEGER NOT NULL, started_ms INTEGER NOT NULL, seen_ms INTEGER NOT NULL,
    UNIQUE (device, boot));
  CREATE TABLE frames (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL REFERENCES boots, sequence INTEGER NOT NULL,
    received_ms INTEGER NOT NULL, bytes BLOB NOT NULL,
    UNIQUE (run, sequence));
  CREATE TABLE descriptions (
    run INTEGER NOT NULL REFERENCES boots, sequence INTEGER NOT NULL, json TEXT NOT NULL,
    PRIMARY KEY (run, sequence));
  CREATE TABLE health (
    id INTEGER PRIMARY KEY, device TEXT NOT NULL, received_ms INTEGER NOT NULL,
    clock_ms INTEGER NOT NULL, json TEXT NOT NULL);
  CREATE INDEX health_by_time ON health (device, clock_ms);
  CREATE TABLE events (
    id INTEGER PRIMARY KEY, device TEXT NOT NULL, received_ms INTEGER NOT NULL, boot INTEGER NOT NULL,
    kind TEXT NOT NULL, message TEXT NOT NULL, command INTEGER, from_s REAL, until_s REAL);
  CREATE INDEX events_by_kind ON events (device, kind);
  CREATE INDEX events_by_command ON events (device, command);
  CREATE TABLE pieces (
    id INTEGER PRIMARY KEY, device TEXT NOT NULL, received_ms INTEGER NOT NULL,
    command INTEGER NOT NULL, offset INTEGER NOT NULL, size INTEGER NOT NULL, bytes BLOB NOT NULL,
    UNIQUE (device, command, offset));
  CREATE TABLE commands (
    device TEXT NOT NULL, number INTEGER NOT NULL, action TEXT NOT NULL,
    PRIMARY KEY (device, number));
  PRAGMA application_id = ${APPLICATION_ID};
  `,
];

type Value = string | number | Uint8Array | null;
type Values = readonly Value[] | readonly [Readonly<Record<string, Value>>];

/** libsql aborts on a lone null or blob, which it takes for named values, so a list goes as a list. */
function bound(values: Values): unknown {
  return values[0]?.constructor === Object ? values[0] : values;
}

/**
 * Prepares each text once, and binds its values. Every query runs to its end, because libsql keeps
 * the lock of an abandoned one, and the write-ahead log could then never be emptied.
 */
export class Database {
  private readonly prepared = new Map<string, Libsql.Statement>();

  constructor(private readonly connection: Libsql.Database) {}

  get isOpen(): boolean {
    return this.connection.open;
  }

  /** Gives the number of rows that it changed. */
  run(text: string, ...values: Values): number {
    return this.prepare(text).run(bound(values)).changes;
  }

  /** A blob comes as an ArrayBuffer. */
  rows<Row>(text: string, ...values: Values): Row[] {
    return this.prepare(text).all(bound(values)) as Row[];
  }

  /** The first column of the first row, if there is a row. */
  value<Result>(text: string, ...values: Values): Result | undefined {
    const row = this.prepare(text).get(bound(values)) as Record<string, Result> | undefined;
    return row && Object.values(row)[0];
  }

  transaction(work: () => void): void {
    this.connection.exec("BEGIN");
    try {
      work();
      this.connection.exec("COMMIT");
    } finally {
      // On a full disk SQLite has rolled back already, and a second rollback would hide that error.
      if (this.connection.inTransaction) this.connection.exec("ROLLBACK");
    }
  }

  /** libsql lets go of the file only when its statements are collected, so the log is emptied here. */
  close(): void {
    try {
      this.connection.exec("PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)");
    } catch {
      // The log then stays beside the file, and the next start reads it.
    }
    this.prepared.clear();
    this.connection.close();
  }

  private prepare(text: string): Libsql.Statement {
    const statement = this.prepared.get(text) ?? this.connection.prepare(text);
    this.prepared.set(text, statement);
    return statement;
  }
}

export async function openDatabase(path: string): Promise<Database> {
  const { default: Connection } = await import("libsql").catch(() => {
    throw new InputError(
      "The station needs SQLite, which is not installed. Run: npm install libsql@0.5.29",
    );
  });
  let connection: Libsql.Database | undefined;
  try {
    // An absolute path cannot be taken for the URL of a server.
    connection = new Connection(path === ":memory:" ? path : resolve(path), { timeout: BUSY_MS });
    return migrate(connection, path);
  } catch (error) {
    connection?.close();
    if (error instanceof InputError) throw error;
    throw new InputError(
      `${path}: it cannot be opened (${(error as Error).message}). Check it, or give another --data.`,
    );
  }
}

function migrate(connection: Libsql.Database, path: string): Database {
  const database = new Database(connection);
  const version = Number(database.value("PRAGMA user_version"));
  const isEmpty = database.value("SELECT 1 FROM sqlite_schema") === undefined;
  if (!isEmpty && database.value("PRAGMA application_id") !== APPLICATION_ID)
    throw new InputError(`${path}: it is not a station's database. Give another --data.`);
  if (version > MIGRATIONS.length)
    throw new InputError(
      `${path}: it has format version ${version}, newer than this Spikelet reads. Upgrade Spikelet.`,
    );
  connection.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL");
  if (version < MIGRATIONS.length)
    database.transaction(() => {
      for (const script of MIGRATIONS.slice(version)) connection.exec(script);
      connection.exec(`PRAGMA user_version = ${MIGRATIONS.length}`);
    });
  return database;
}
