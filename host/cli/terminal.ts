// Results go to stdout. Progress, warnings and errors go to stderr.
import type { Progress } from "../runtime/progress.ts";

const BAR_WIDTH = 24;
/** Work that ends sooner than this shows no progress. A log gets fewer updates than a terminal. */
const QUIET_MS = 300;
const TERMINAL_INTERVAL_MS = 100;
const LOG_INTERVAL_MS = 2000;

let isBarShown = false;

function clearBar(): void {
  if (isBarShown) process.stderr.write("\r\x1b[K");
  isBarShown = false;
}

/** Names from a file could hold a terminal's escape codes. */
function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, " ");
}

export function print(...lines: string[]): void {
  clearBar();
  process.stdout.write(`${printable(lines.join("\n"))}\n`);
}

export function printJson(value: object): void {
  print(JSON.stringify(value));
}

export function tell(message: string): void {
  clearBar();
  process.stderr.write(`${printable(message)}\n`);
}

export function warn(message: string): void {
  tell(`warning: ${message}`);
}

export function showProgress(label: string): Progress {
  let dueAt = performance.now() + QUIET_MS;
  return (fraction, note) => {
    if (performance.now() < dueAt) return;
    const text = `${String(Math.round(100 * fraction)).padStart(3)}% ${note}`;
    if (process.stderr.isTTY) {
      const bar = "█".repeat(Math.round(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, "░");
      process.stderr.write(
        `\r${`${label} ${bar} ${text}`.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`,
      );
      isBarShown = true;
    } else {
      tell(`${label} ${text}`);
    }
    dueAt = performance.now() + (process.stderr.isTTY ? TERMINAL_INTERVAL_MS : LOG_INTERVAL_MS);
  };
}

/** Aligns the first `textColumns` columns to the left, and the rest to the right. */
export function formatTable(rows: readonly (readonly string[])[], textColumns = 1): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    column < textColumns ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}

export function formatSeconds(seconds: number): string {
  return seconds < 1
    ? `${Number((1000 * seconds).toPrecision(4))} ms`
    : `${Number(seconds.toPrecision(5))} s`;
}
