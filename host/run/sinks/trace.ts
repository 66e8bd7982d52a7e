// One of a model's traces, as it comes: as a table, or as bare float32.
import { formatHeader, formatRows } from "../../io/csv/format.ts";
import type { Outlet } from "../../io/files/outlet.ts";
import { clockOfSegments } from "../../io/formats/segments.ts";
import { signalOfVoltage } from "../../io/holdings/voltage.ts";
import type { Voltage } from "../../io/voltage/voltage.ts";
import { InputError } from "../../model/errors.ts";
import type { TraceName } from "../../model/ports.ts";
import { TRACES, isProbability } from "../../model/sources.ts";
import type { Sink } from "../source.ts";
import { encodingSink } from "./table.ts";

const BARE = /\.(raw|bin|dat|f32)$/i;

/** Refuses a trace that is not among those given. `label` is what messages call the model. */
export function checkTrace(
  name: TraceName,
  given: readonly TraceName[],
  label = "The model",
): void {
  if (given.includes(name)) return;
  const trace = TRACES.find((own) => own.name === name);
  throw new InputError(
    trace
      ? `${label} gives no "${name}" trace. Fit ${trace.giver}, which does.`
      : `There is no trace "${name}". Choose from ${TRACES.map((own) => own.name).join(", ")}.`,
  );
}

/** The recording's description, with what does not hold for a trace of probabilities left out. */
export function describeTrace<Kind extends Omit<Voltage, "blocks">>(
  voltage: Kind,
  name: TraceName,
): Kind {
  if (!isProbability(name)) return voltage;
  const electrodes = voltage.electrodes?.map(({ name, position }) => ({ name, position }));
  return { ...voltage, unit: undefined, electrodes };
}

/** Voltage is written in physical units, if the recording states them. The name of `path` gives the format. */
export function traceSink(outlet: Outlet, path: string, name: TraceName, voltage: Voltage): Sink {
  const { channels, segments } = signalOfVoltage(describeTrace(voltage, name));
  const secondsAt = clockOfSegments(segments, voltage.sampleRate);
  const isBare = BARE.test(path);
  const header = isBare ? "" : formatHeader(channels.map((channel) => channel.name));
  return encodingSink(outlet, header, ({ traces }) => {
    if (!traces) return "";
    const values = (traces[name] as Float32Array).map((value, at) => {
      const { gain, offset } = channels[at % channels.length];
      return value * gain + offset;
    });
    if (isBare) return new Uint8Array(values.buffer);
    const times = Array.from({ length: traces.length }, (_, row) => secondsAt(traces.start + row));
    return formatRows(times, values);
  });
}
