// The samples as they came, on every channel, held back in step with the coders' signals.
import { Matrix, Scalar } from "../../core/arena";
import { addRun } from "../../core/lanes";
import { traceOf } from "../../core/ports";
import { copyRun, slide, valueAt } from "../../core/windows";
import { MARGIN, Settings } from "../group";

@unmanaged
export class Line {
  /** Its rows are those of a coder's signal. */
  readonly samples: Matrix<i16>;
  readonly hasStarted: Scalar<u8>;

  /** Slides by a hop, and adds the input's traces to whatever was taken out of them in advance. */
  take(settings: Settings, input: Matrix<i16>, frame: i32): void {
    const samples = this.samples;
    const hop = settings.hop;
    const newest = MARGIN + settings.lag + settings.length - 1;
    slide(samples, hop, samples.rows - hop);
    for (let channel = 0; channel < samples.columns; channel++) {
      const source = traceOf(input, frame, channel, samples.columns, hop);
      addRun(samples.at(newest, channel), source, usize(hop) << 1);
      // The first sample seems to have always been there, so that an offset is no step.
      for (let row = 0; row < newest && !this.hasStarted.value; row++) {
        samples.set(row, channel, i16(valueAt(source, 0)));
      }
    }
    this.hasStarted.value = 1;
  }
}

/** Writes the hop that is due, of each column, to the output's `rows` traces from `firstRow` on. */
export function passDue(
  output: Matrix<i16>,
  frame: i32,
  firstRow: i32,
  rows: i32,
  source: Matrix<i16>,
  hop: i32,
): void {
  for (let column = 0; column < source.columns; column++) {
    copyRun(traceOf(output, frame, firstRow + column, rows, hop), source.at(MARGIN, column), hop);
  }
}
