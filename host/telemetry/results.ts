// Between results in the user's units and the records that carry them. They come back as `run` prints them.
import { cleanTime } from "../io/csv/format.ts";
import type { Results } from "../run/source.ts";
import type { Spike } from "../runtime/block.ts";
import { fromScore, toScore } from "../runtime/values.ts";
import type { Description } from "./messages.ts";
import type { FrameRecord } from "./records.ts";

/** Larger indices would not fit a varint. */
const BIN_MAX = 2 ** 47;

type Rows = Extract<FrameRecord, { type: "bins" | "timed" }>;

function timeOf({ type, body }: Rows, row: number, binSeconds: number): number {
  return type === "bins" ? (body.firstBin + row) * binSeconds : body.seconds + row * binSeconds;
}

/** Adds results to some records, by lengthening the last of their kind where they follow on. */
export function addResults(
  records: FrameRecord[],
  { times, values, spikes }: Results,
  description: Description,
): void {
  const outputs = description.names.length;
  const binSeconds = description.bin_s ?? 1;
  let rows = records.findLast(
    (record): record is Rows => record.type === "bins" || record.type === "timed",
  );
  times.forEach((seconds, row) => {
    const isAt = (time: number): boolean =>
      time === seconds || cleanTime(time) === cleanTime(seconds);
    if (!rows || !isAt(timeOf(rows, rows.body.scores.length / outputs, binSeconds))) {
      const firstBin = Math.round(seconds / binSeconds);
      rows =
        Math.abs(firstBin) < BIN_MAX && isAt(firstBin * binSeconds)
          ? { type: "bins", body: { firstBin, scores: [] } }
          : { type: "timed", body: { seconds, scores: [] } };
      records.push(rows);
    }
    for (let column = 0; column < outputs; column++)
      rows.body.scores.push(toScore(description, column, values[row * outputs + column]));
  });

  if (spikes.length === 0) return;
  const listed = records.findLast((record) => record.type === "spikes")?.body ?? [];
  if (listed.length === 0) records.push({ type: "spikes", body: listed });
  for (const { sample, unit, amplitude } of spikes)
    listed.push(sample, unit, Math.round(amplitude / description.amplitude_scales[unit]));
}

/** Follows one boot's records, since each is read by the description before it. */
export class ResultReader {
  constructor(public description: Description | undefined) {}

  /** What does not fit the description is passed over. */
  read(records: readonly FrameRecord[]): Results & { readonly values: number[] } {
    const results = { times: [] as number[], values: [] as number[], spikes: [] as Spike[] };
    for (const record of records) {
      if (record.type === "description") this.description = record.body;
      const { description } = this;
      if (!description) continue;
      if (record.type === "spikes") {
        for (let at = 0; at < record.body.length; at += 3) {
          const [sample, unit, size] = record.body.slice(at, at + 3);
          const amplitude = size * description.amplitude_scales[unit];
          if (Number.isFinite(amplitude)) results.spikes.push({ sample, unit, amplitude });
        }
      } else if (record.type === "bins" || record.type === "timed") {
        const rows = record.body.scores.length / description.names.length;
        if (!Number.isInteger(rows)) continue;
        for (let row = 0; row < rows; row++)
          results.times.push(timeOf(record, row, description.bin_s ?? 1));
        record.body.scores.forEach((score, at) =>
          results.values.push(fromScore(description, at, score)),
        );
      }
    }
    return results;
  }
}

export function halvesOf({ times, values, spikes }: Results): Results[] {
  const [row, spike] = [Math.ceil(times.length / 2), Math.floor(spikes.length / 2)];
  const [all, end] = [Array.from(values), row && (row * values.length) / times.length];
  return [
    { times: times.slice(0, row), values: all.slice(0, end), spikes: spikes.slice(0, spike) },
    { times: times.slice(row), values: all.slice(end), spikes: spikes.slice(spike) },
  ];
}
