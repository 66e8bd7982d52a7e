// A signal as NWB's time series: electrical for its electrodes, and plain for the rest.
import { setImmediate as yieldTurn } from "node:timers/promises";
import type { Dataset, File, Group } from "h5wasm/node";
import { groupBy } from "../../../math/group-by.ts";
import { rateOf, withChannels } from "../../holdings/choose.ts";
import { physicalOf, timesOf } from "../../holdings/physical.ts";
import { indicesOf } from "../../names.ts";
import { type Blocks, type Signal, UNKNOWN, voltsIn } from "../holdings.ts";
import { addTable, annotate, safeName, typed } from "./objects.ts";
import { UNKNOWN_UNIT_NOTE } from "./read.ts";

const CHUNK_VALUES = 2 ** 17;
/** Times this close to those of a steady rate are stored as the rate. */
const STEADY_SECONDS = 1e-7;
const PLAIN_SCALE = { conversion: 1, offset: 0, resolution: -1 };

/** Electrodes go into `acquisition`. Its other channels go beside them, one series for each unit. */
export async function addVoltage(file: File, path: string, signal: Signal): Promise<void> {
  const { channels } = signal;
  const isUnknown = channels.every(({ unit }) => unit === UNKNOWN);
  const electrodes = indicesOf(channels).filter(
    (at) => !channels[at].isAuxiliary && (isUnknown || voltsIn(channels[at].unit) > 0),
  );
  const acquisition = file.get("acquisition") as Group;
  if (electrodes.length > 0) await addElectrical(file, path, withChannels(signal, electrodes));
  const rest = indicesOf(channels).filter((at) => !electrodes.includes(at));
  for (const alike of groupBy(rest, (at) => channels[at].unit)) {
    const name = `auxiliary_${channels[alike[0]].unit}`;
    await addSeries(acquisition, path, { ...withChannels(signal, alike), name });
  }
}

export async function addSeries(parent: Group, path: string, signal: Signal): Promise<void> {
  let name = safeName(signal.name.split("/").at(-1) ?? "");
  while (parent.keys().includes(name)) name += "_";
  const group = typed(parent.create_group(name), "TimeSeries", signal.name);
  annotate(group, {
    comments: `columns: ${signal.channels.map((channel) => channel.name.replace(/\s/g, " ")).join("\t")}`,
  });
  const data = await addStreamed(
    group,
    "data",
    physicalOf(signal),
    signal.length,
    signal.channels.length,
  );
  annotate(data, { ...PLAIN_SCALE, unit: signal.channels[0].unit });
  await addClock(group, path, signal);
}

async function addElectrical(file: File, path: string, signal: Signal): Promise<void> {
  const { channels, length } = signal;
  const isUnknown = channels[0].unit === UNKNOWN;
  const type = "ElectricalSeries";
  const group = typed((file.get("acquisition") as Group).create_group(type), type, signal.name);
  annotate(group, { comments: isUnknown ? UNKNOWN_UNIT_NOTE : "no comments" });
  // Stored values pass as they are, unless channels differ in their offsets, which the format cannot say.
  const volts = channels.map(({ unit }) => voltsIn(unit) || 1);
  const offsets = channels.map(({ offset }, at) => offset * volts[at]);
  const isStored = offsets.every((offset) => offset === offsets[0]);
  const factors = channels.map(({ gain }, at) => (isStored ? gain : 1) * volts[at]);
  const blocks = isStored ? signal.blocks : physicalOf(signal);
  const data = await addStreamed(group, "data", blocks, length, channels.length);
  const offset = isStored ? offsets[0] : 0;
  annotate(data, { ...PLAIN_SCALE, unit: "volts", conversion: factors[0], offset });
  if (factors.some((factor) => factor !== factors[0]))
    group
      .create_dataset({
        name: "channel_conversion",
        data: Float64Array.from(factors, (factor) => factor / factors[0]),
      })
      .create_attribute("axis", 1, [], "<i");
  const region = typed(
    group.create_dataset({ name: "electrodes", data: Int32Array.from(channels.keys()) }),
    "DynamicTableRegion",
    "The electrodes of its channels",
  );
  const table = addElectrodes(file.get("general") as Group, signal);
  region.create_attribute("table", table.create_reference());
  await addClock(group, path, signal);
}

function addElectrodes(general: Group, { channels }: Signal): Group {
  const device = typed(
    general.create_group("devices").create_group("device"),
    "Device",
    "The recording system",
  );
  const parent = general.create_group("extracellular_ephys");
  const group = annotate(typed(parent.create_group("all"), "ElectrodeGroup", "Every electrode"), {
    location: UNKNOWN,
  });
  group.create_soft_link(device.path, "device");
  const isPlaced = channels.some(({ position }) => position);
  const along = (axis: number): Float64Array =>
    Float64Array.from(channels, ({ position }) => position?.[axis] ?? NaN);
  const heading = ["electrodes", "ElectrodesTable", "The electrodes"] as const;
  return addTable(parent, heading, indicesOf(channels), {
    location: { description: "Where each is in the brain", data: channels.map(() => UNKNOWN) },
    group: { description: "Its group", data: channels.map(() => group.create_reference()) },
    group_name: { description: "The name of its group", data: channels.map(() => "all") },
    channel_name: { description: "Its name in the source", data: channels.map(({ name }) => name) },
    rel_x: isPlaced && { description: "Across the probe, in micrometres", data: along(0) },
    rel_y: isPlaced && { description: "Along the probe, in micrometres", data: along(1) },
  });
}

async function addClock(group: Group, path: string, signal: Signal): Promise<void> {
  const [rate, [{ seconds: start }]] = [rateOf(path, signal), signal.segments];
  let [isSteady, sample] = [signal.segments.length === 1, 0];
  for await (const times of signal.times?.(0, signal.length) ?? [])
    for (const time of times)
      isSteady &&= Math.abs(time - start - sample++ / rate) < STEADY_SECONDS;
  if (isSteady)
    annotate(group.create_dataset({ name: "starting_time", data: start, dtype: "<d" }), {
      rate,
      unit: "seconds",
    });
  else
    annotate(await addStreamed(group, "timestamps", timesOf(signal, rate), signal.length), {
      unit: "seconds",
    }).create_attribute("interval", 1, [], "<i");
}

/** Its type is that of its first block. */
async function addStreamed(
  group: Group,
  name: string,
  blocks: Blocks,
  ...shape: number[]
): Promise<Dataset> {
  const [length, ...row] = shape;
  const width = row[0] ?? 1;
  const chunks = [Math.min(Math.ceil(CHUNK_VALUES / width), length), ...row];
  let dataset: Dataset | undefined;
  let first = 0;
  for await (const block of blocks(0, length)) {
    if (!dataset) {
      dataset = group.create_dataset({
        name,
        data: block.slice(0, width),
        shape: [1, ...row],
        maxshape: [...shape],
        chunks,
      });
      dataset.resize([...shape]);
    }
    dataset.write_slice([[first, (first += block.length / width)]], block);
    await yieldTurn();
  }
  return dataset as Dataset;
}
