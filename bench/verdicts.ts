// Prints figures beside their bars, and makes the run fail if one is missed.
export function judge(what: string, figure: string, bar: string, isMet: boolean): void {
  console.log(`${isMet ? "met   " : "MISSED"}  ${what}: ${figure} (bar: ${bar})`);
  if (!isMet) process.exitCode = 1;
}

type Rows = readonly (readonly (string | number)[])[];

export function tableOf(rows: Rows): string {
  const lines = rows.map((row) => `| ${row.join(" | ")} |`);
  lines.splice(1, 0, `|${"---|".repeat(rows[0].length)}`);
  return lines.join("\n");
}

export function printTable(rows: Rows): void {
  console.log(`\n${tableOf(rows)}\n`);
}
