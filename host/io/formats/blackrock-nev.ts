// Blackrock's .nev: spikes, and the words of the digital input.
import { EVENTS_MAX } from "./edges.ts";
import { type Found, type RecordedEvent, type SpikeTimes, rankUnits } from "./holdings.ts";
import { BLOCK_BYTES } from "./layouts.ts";
import { cutShort, type Source } from "./source.ts";

const BASIC_BYTES = 336;
const ELECTRODES_MAX = 2048;
/** Electrodes come in banks, so a silent last one does not change their number from day to day. */
const BANK = 32;
/** Packets may be a little out of order. A longer step back is a reset of the clock. */
const RESET_SECONDS = 0.5;
const COMMENT = 0xffff;

export function readNev(source: Source): Found {
  const head = source.read(0, BASIC_BYTES);
  const [start, bytes, ticksPerSecond] = [12, 16, 20].map((at) => head.readUInt32LE(at));
  const stampBytes = head[8] >= 3 ? 8 : 4;
  source.checkRate(ticksPerSecond);
  source.check(
    start >= BASIC_BYTES && start <= source.size && bytes >= stampBytes + 6 && bytes <= BLOCK_BYTES,
    "its header is damaged",
  );

  let [ticks, keys]: number[][] = [[], []];
  const resets = [0];
  const events: RecordedEvent[] = [];
  const end = source.size - ((source.size - start) % bytes);
  const step = bytes * Math.ceil(BLOCK_BYTES / bytes);
  for (let offset = start; offset < end; offset += step) {
    const packets = source.read(offset, Math.min(step, end - offset));
    for (let at = 0; at < packets.length; at += bytes) {
      const stamp =
        stampBytes === 8 ? Number(packets.readBigUInt64LE(at)) : packets.readUInt32LE(at);
      const [id, unit] = [packets.readUInt16LE(at + stampBytes), packets[at + stampBytes + 2]];
      if (id > 0 && id <= ELECTRODES_MAX) {
        if (stamp < ticks[ticks.length - 1] - RESET_SECONDS * ticksPerSecond)
          resets.push(ticks.length);
        ticks.push(stamp);
        keys.push(256 * id + unit);
      } else if ((id === 0 || id === COMMENT) && events.length < EVENTS_MAX) {
        events.push({
          seconds: stamp / ticksPerSecond,
          label: labelOf(id, packets.subarray(at + stampBytes + 2, at + bytes)),
        });
      }
    }
  }

  const warnings = cutShort(source.size - end);
  if (resets.length > 1) {
    const [from, until] = resets
      .map((first, at) => [first, resets[at + 1] ?? ticks.length])
      .reduce((most, own) => (own[1] - own[0] > most[1] - most[0] ? own : most));
    warnings.push(
      `its clock was reset, so only its longest stretch was read: ${until - from} of ${ticks.length} spikes. For the rest, split it with NPMK's splitNEVResets.`,
    );
    [ticks, keys] = [ticks, keys].map((list) => list.slice(from, until));
  }

  const [units, places] = rankUnits(keys);
  const set = (name: string, names: string[], sources: Int32Array): SpikeTimes => ({
    name,
    sources: names,
    count: ticks.length,
    ticksPerSecond,
    isOnClock: true,
    isAlternative: name === "units",
    read: async () => ({ ticks: Float64Array.from(ticks), sources }),
  });
  const length = BANK * Math.ceil(((units.at(-1) ?? 0) >> 8) / BANK);
  const electrodes = Array.from({ length }, (_, at) => `elec${at + 1}`);
  const unitNames = units.map((key) => `elec${key >> 8}_${key & 255}`);
  const wires = places.map((place) => (units[place] >> 8) - 1);
  const spikes = [set("electrodes", electrodes, wires), set("units", unitNames, places)];
  return {
    format: "Blackrock NEV",
    spikes: ticks.length > 0 ? spikes : [],
    events: async () => events,
    warnings,
  };
}

function labelOf(id: number, body: Buffer): string {
  if (id === 0) return `digital ${body.readUInt16LE(2)}`;
  return body.toString(body[0] === 1 ? "utf16le" : "latin1", 6).replace(/\0.*/s, "");
}
