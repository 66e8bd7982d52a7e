// A rig's signal as the voltage that a sorter takes.
import { InputError } from "../../model/errors.ts";
import {
  type Holdings,
  type Signal,
  UNBROKEN,
  UNKNOWN,
  channelOf,
  numberedChannels,
} from "../formats/holdings.ts";
import { indicesOf } from "../names.ts";
import { DEFAULT_BIN_SECONDS } from "../voltage/binning.ts";
import { type VoltageOptions, checkChannels, checkRate } from "../voltage/options.ts";
import { clampRange } from "../voltage/select.ts";
import type { Voltage } from "../voltage/voltage.ts";
import { type Grid, gridOver } from "./align.ts";
import { truthOn } from "./behaviour.ts";
import { chooseSignal, rateOf, withChannels } from "./choose.ts";
import { physicalOf, spanOf } from "./physical.ts";

/** Stored integers pass as they are where one step is the same size on every channel. */
export function voltageOfSignal(path: string, whole: Signal): Voltage {
  const electrodes = indicesOf(whole.channels).filter((at) => !whole.channels[at].isAuxiliary);
  const signal = electrodes.length > 0 ? withChannels(whole, electrodes) : whole;
  const { channels, length, segments } = signal;
  const [{ gain, unit }] = channels;
  const isUniform =
    gain > 0 && channels.every((channel) => Math.abs(channel.gain / gain - 1) < 1e-6);
  const read = isUniform ? signal.blocks : physicalOf(signal);
  return {
    name: path,
    sampleRate: rateOf(path, signal),
    channels: channels.length,
    start: 0,
    length,
    behaviour: undefined,
    unit: unit === UNKNOWN && gain === 1 ? undefined : { name: unit, size: isUniform ? gain : 1 },
    electrodes: channels.map(({ name, position, offset }) => ({
      name,
      position,
      ...(isUniform && offset !== 0 && { offset }),
    })),
    segments: segments.length > 1 || segments[0].seconds !== 0 ? segments : undefined,
    async *blocks(from, until) {
      yield* read(...clampRange(length, from, until));
    },
  };
}

export function signalOfVoltage({
  sampleRate,
  channels,
  length,
  blocks,
  unit,
  electrodes,
  segments,
}: Voltage): Signal {
  const own = numberedChannels(channels).map((channel, at) => ({
    ...channelOf(channel.name, unit?.name, unit?.size),
    ...electrodes?.[at],
  }));
  return {
    name: "signal",
    role: "voltage",
    sampleRate,
    length,
    channels: own,
    segments: segments ?? UNBROKEN,
    blocks,
  };
}

/** The whole bins from its first sample to its last. */
export function gridOfVoltage(
  {
    name,
    segments = UNBROKEN,
    length,
    sampleRate,
  }: Pick<Voltage, "name" | "segments" | "length" | "sampleRate">,
  width = DEFAULT_BIN_SECONDS,
): Grid {
  return gridOver(name, spanOf({ segments, length }, sampleRate), width, 1);
}

export async function voltageOfHoldings(
  holdings: Holdings,
  options: VoltageOptions,
): Promise<Voltage> {
  const { path, warnings } = holdings;
  const voltage = voltageOfSignal(path, chooseSignal(holdings, options));
  checkChannels(path, voltage.channels);
  checkRate(path, voltage.sampleRate);
  if (options.channels !== undefined && options.channels !== voltage.channels)
    throw new InputError(
      `${path}: it has ${voltage.channels} channels, but --channels says ${options.channels}. Leave that out, or choose some with --columns.`,
    );
  try {
    const truth = await truthOn(gridOfVoltage(voltage, options.binSeconds), holdings, options);
    return {
      ...voltage,
      warnings,
      behaviour: truth.targetProblem ? undefined : truth,
      behaviourProblem: truth.targetProblem,
    };
  } catch (error) {
    // Sorting needs no target, so a faulty one is an error only when it is asked for.
    if (!(error instanceof InputError) || options.behaviour !== undefined) throw error;
    return { ...voltage, warnings, behaviourProblem: error.message };
  }
}
