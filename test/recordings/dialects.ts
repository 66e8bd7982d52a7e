/** One table, saved in many ways. */
const HEADER = "time_s,ch0,ch1,ch2,velocity_x,velocity_y";
const ROWS = ["0,1,0,12,-1.5,2", "0.064,0,3,1,0.25,1200.5", "0.128,2,0,0,7,-0.125"];

export const PLAIN = `${[HEADER, ...ROWS].join("\n")}\n`;
export const TIMES = [0, 0.064, 0.128];
export const COUNTS = ROWS.map((row) => row.split(",").slice(1, 4).map(Number));
export const VELOCITY = ROWS.map((row) => row.split(",").slice(4).map(Number));
export const EXPECTED = {
  channelNames: ["ch0", "ch1", "ch2"],
  targetNames: ["velocity_x", "velocity_y"],
};

function eachLine(change: (line: string, index: number) => string): string {
  return `${[HEADER, ...ROWS].map(change).join("\n")}\n`;
}

function withHeader(header: string): string {
  return PLAIN.replace(HEADER, header);
}

export const DIALECTS: Record<string, string | Buffer> = {
  plain: PLAIN,
  "a byte-order mark": `\ufeff${PLAIN}`,
  "UTF-16": Buffer.from(`\ufeff${PLAIN}`, "utf16le"),
  "big-endian UTF-16 with no mark": Buffer.from(PLAIN, "utf16le").swap16(),
  "a legacy code page": Buffer.from(`Séance\n${PLAIN}`, "latin1"),
  CRLF: PLAIN.replaceAll("\n", "\r\n"),
  CR: PLAIN.replaceAll("\n", "\r"),
  "no last newline": PLAIN.trimEnd(),
  tabs: PLAIN.replaceAll(",", "\t"),
  "aligned columns": eachLine((line) => `  ${line.replaceAll(",", "   ")}`),
  "decimal commas": `sep=;\n${PLAIN.replaceAll(",", ";").replaceAll(".", ",")}`,
  "quoted decimal commas": PLAIN.replace(/(-?\d+)\.(\d+)/g, '"$1,$2"'),
  "quotes and padding": eachLine((line) => `"${line.replaceAll(",", '" , "')}"`),
  "typographic minus signs": PLAIN.replaceAll("-", "−"),
  "blank rows and comments": eachLine((line) => `${line}\n\n,,,,,\n  \n# a, b`),
  "trailing separators": eachLine((line) => `${line},`),
  "a title and details": `Day 3 2024,,,,,\nRate,30000\n\n${PLAIN}`,
  "a row of units": withHeader(`${HEADER}\ns,n,n,n,mm/s,mm/s`),
  "a row of group names": withHeader(`,counts,counts,counts,hand,hand\n${HEADER}`),
  "numpy's header": `# ${PLAIN}`,
  "numpy's header over spaces": `# ${HEADER}\n${ROWS.join("\n").replaceAll(",", " ")}\n`,
  "pandas's index": eachLine((line, index) => `${index === 0 ? "" : index - 1},${line}`),
  "R's row names": eachLine((line, index) => (index === 0 ? line : `"${index}",${line}`)),
  "names as words": withHeader("Time (s),CH0,CH1,CH2,Velocity X (mm/s),Velocity Y (mm/s)"),
  "short names": withHeader("t,0,1,2,vx,vy"),
  "reversed columns": eachLine((line) => line.split(",").reverse().join(",")),
  "a column of notes": eachLine((line, index) => `${index ? '"a, ""b"""' : "remark"},${line}`),
  "no header": `${ROWS.join("\n")}\n`,
};
