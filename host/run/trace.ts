// A model's trace of a recording, as voltage of its own.
import { InputError } from "../model/errors.ts";
import type { TraceName } from "../model/ports.ts";
import { samplesOf, voltageOf } from "../io/voltage/memory.ts";
import type { Voltage } from "../io/voltage/voltage.ts";
import type { VoltagePipeline } from "../runtime/voltage-pipeline.ts";
import type { DecodeOptions } from "./decode.ts";
import { runVoltage } from "./voltage.ts";

const GIVERS: Readonly<Record<TraceName, string>> = {
  lfp: "deconv",
  cleaned: "gcsc",
  artifacts: "gcsc",
  restored: "multilayer",
};

export function checkTrace(
  name: TraceName,
  given: readonly TraceName[],
  label = "The model",
): void {
  if (given.includes(name)) return;
  throw new InputError(
    Object.hasOwn(GIVERS, name)
      ? `${label} gives no "${name}" trace. Fit ${GIVERS[name]}, which does.`
      : `There is no trace "${name}". Choose from ${Object.keys(GIVERS).join(", ")}.`,
  );
}

/** The recording's description, with what does not hold for a trace of chances left out. */
export function describeTrace<Kind extends Omit<Voltage, "blocks">>(
  voltage: Kind,
  name: TraceName,
): Kind {
  if (name !== "artifacts") return voltage;
  const electrodes = voltage.electrodes?.map(({ name, position }) => ({ name, position }));
  return { ...voltage, unit: undefined, electrodes };
}

/** Runs a whole recording, and holds one of its traces in memory, sample for sample. */
export async function trace(
  pipeline: VoltagePipeline,
  voltage: Voltage,
  name: TraceName,
  options: DecodeOptions = {},
): Promise<Voltage> {
  checkTrace(name, pipeline.traceNames);
  pipeline.follows ||= options.learn ?? false;
  let start: number | undefined;
  async function* blocks(): ReturnType<Voltage["blocks"]> {
    for await (const { traces } of runVoltage(pipeline, voltage, options)) {
      if (!traces?.length) continue;
      start ??= traces.start;
      yield traces[name] as Float32Array;
    }
  }
  const own = { ...describeTrace(voltage, name), name: `the ${name} trace of ${voltage.name}` };
  const held = voltageOf(await samplesOf({ ...own, blocks }), own);
  return { ...own, ...held, start: start ?? voltage.start };
}
