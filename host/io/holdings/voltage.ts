// A rig's signal as the voltage that a sorter takes.
import { InputError } from "../../model/errors.ts";
import {
  type Blocks,
  type Holdings,
  type Signal,
  UNBROKEN,
  UNKNOWN,
  channelOf,
} from "../formats/holdings.ts";
import { defaultChannelNames, indicesOf } from "../names.ts";
import { DEFAULT_BIN_SECONDS } from "../voltage/binning.ts";
import { type VoltageOptions, checkChannels, checkRate } from "../voltage/options.ts";
import { clampRange } from "../voltage/select.ts";
import type { Sampled, Voltage } from "../voltage/voltage.ts";
import { type Grid, gridOver } from "./align.ts";
import { truthOn } from "./behaviour.ts";
import { chooseSignal, rateOf, withChannels } from "./choose.ts";
import { physicalOf, spanOf } from "./physical.ts";

/** Without its auxiliary channels, unless it has no others. */
export function electrodesOf(signal: Signal): Signal {
  const electrodes = indicesOf(signal.channels).filter((at) => !signal.channels[at].isAuxiliary);
  return electrodes.length > 0 ? withChannels(signal, electrodes) : signal;
}

/** A signal's clock, with the values that `read` gives. */
export function sampledOf(path: string, signal: Signal, read: Blocks): Sampled {
  const { length, segments } = signal;
  return {
    name: path,
    sampleRate: rateOf(path, signal),
    start: 0,
    length,
    segments: segments.length > 1 || segments[0].seconds !== 0 ? segments : undefined,
    async *blocks(from, until) {
      yield* read(...clampRange(length, from, until));
    },
  };
}

/** Stored integers pass as they are where one step is the same size on every channel. */
export function voltageOfSignal(path: string, whole: Signal): Voltage {
  const signal = electrodesOf(whole);
  const { channels } = signal;
  const [{ gain, unit }] = channels;
  const isUniform =
    gain > 0 && channels.every((channel) => Math.abs(channel.gain / gain - 1) < 1e-6);
  return {
    ...sampledOf(path, signal, isUniform ? signal.blocks : physicalOf(signal)),
    channels: channels.length,
    behaviour: undefined,
    unit: unit === UNKNOWN && gain === 1 ? undefined : { name: unit, size: isUniform ? gain : 1 },
    electrodes: channels.map(({ name, position, offset }) => ({
      name,
      position,
      ...(isUniform && offset !== 0 && { offset }),
    })),
  };
}

export function signalOfVoltage(voltage: Voltage): Signal {
  const { sampleRate, length, blocks, unit, electrodes, segments = UNBROKEN } = voltage;
  const channels = defaultChannelNames(voltage.channels).map((name, at) => ({
    ...channelOf(name, unit?.name, unit?.size),
    ...electrodes?.[at],
  }));
  return { name: "signal", role: "voltage", sampleRate, length, channels, segments, blocks };
}

/** The whole bins from its first sample to its last. */
export function gridOfVoltage(
  voltage: Omit<Sampled, "start" | "blocks">,
  width = DEFAULT_BIN_SECONDS,
): Grid {
  const { name, segments = UNBROKEN, length, sampleRate } = voltage;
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
    const behaviour = truth.targetProblem ? undefined : truth;
    return { ...voltage, warnings, behaviour, behaviourProblem: truth.targetProblem };
  } catch (error) {
    // Sorting needs no target, so a faulty one is an error only when it is asked for.
    if (!(error instanceof InputError) || options.behaviour !== undefined) throw error;
    return { ...voltage, warnings, behaviourProblem: error.message };
  }
}
