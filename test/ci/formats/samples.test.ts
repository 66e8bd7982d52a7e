// Files from real rigs and other writers, against what independent readers found in them.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { convert } from "../../../host/index.ts";
import { readGraph } from "../../../host/io/nir/graph.ts";
import { findHoldings } from "../../../host/io/formats/index.ts";
import { chooseSignal } from "../../../host/io/holdings/choose.ts";
import { scratchFolder } from "../../support/data.ts";
import { DATA } from "../../support/protocol.ts";
import { valuesOf } from "../../formats/rigs.ts";

const FOLDER = join(DATA, "formats");
const LIST = join(FOLDER, "expected.json");
const entries = Object.entries(
  existsSync(LIST) ? JSON.parse(readFileSync(LIST, "utf8")) : { none: {} },
);
const at = scratchFolder();

async function expectSignal(
  signal,
  { sample_rate: rate, channels, samples, first5, mean, row = 0, first_channel: first, units },
) {
  expect([signal.length, signal.channels.length]).toEqual([samples, channels]);
  expect(rate === null ? signal.sampleRate : signal.sampleRate / rate).toEqual(
    rate === null ? undefined : expect.closeTo(1, 6),
  );
  if (/^(uV|mV|V|volts|meters)\b/.test(units))
    expect(signal.channels[0].unit).toBe(units.split(" ")[0]);
  if (first && signal.channels[0].unit !== "unknown") expect(signal.channels[0].name).toBe(first);
  const column = (await valuesOf(signal)).filter((_, index) => index % channels === row);
  const size = column.reduce((most, value) => Math.max(most, Math.abs(value)), 1e-30);
  const found = [...column.subarray(0, 5), column.reduce((sum, value) => sum + value) / samples];
  expect(found.map((value) => value / size)).toEqual(
    [...first5, mean].map((value) => expect.closeTo(value / size, 6)),
  );
}

describe.skipIf(!existsSync(LIST))("the public samples", () => {
  it.each(entries)("%s", async (name, entry) => {
    const path = join(FOLDER, name);
    if (entry.nodes) {
      const { nodes, edges } = await readGraph(path);
      expect(edges).toEqual(entry.edges);
      expect(Object.fromEntries(nodes.map((node) => [node.name, node.type]))).toEqual(
        Object.fromEntries(Object.entries(entry.nodes).map(([key, { type }]) => [key, type])),
      );
      const imported = convert(path, at("graph.spikelet"));
      return name.includes("cnn")
        ? expect(imported).rejects.toThrow(/"0" \(Conv2d\).*SumPool2d/)
        : expect(imported).resolves.toBeDefined();
    }
    const holdings = await findHoldings(path);
    for (const [signal, expected] of Object.entries(entry.series ?? {}))
      await expectSignal(chooseSignal(holdings, { signal }), expected);
    if (entry.units_table) {
      const { ticks, sources } = await holdings.spikes[0].read();
      expect(holdings.spikes[0].sources).toEqual(entry.units_table.ids.map(String));
      expect(
        entry.units_table.ids.map((_, unit) => sources.filter((own) => own === unit).length),
      ).toEqual(entry.units_table.spikes_per_unit);
      expect([...ticks.subarray(0, 5)]).toEqual(entry.units_table.first5_s);
    }
    if (entry.series) return;
    if (entry.packets) {
      const [set] = holdings.spikes;
      const { ticks, sources } = await set.read();
      expect([set.count, set.sources.length, set.ticksPerSecond]).toEqual([
        entry.spikes,
        entry.electrodes,
        entry.sample_rate,
      ]);
      expect([...ticks.subarray(0, 5)]).toEqual(entry.first5_spike_timestamps);
      return expect(
        Array.from(sources.subarray(0, 5), (source) => Number(/\d+$/.exec(set.sources[source]))),
      ).toEqual(entry.first5_electrodes);
    }
    if (entry.samples_declared) {
      const [{ sampleRate, channels, length }] = holdings.signals;
      return expect([sampleRate, channels.length, length]).toEqual([
        entry.sample_rate,
        entry.channels,
        entry.samples_declared,
      ]);
    }
    // NSx 2.1 has no packet headers, so every frame after the header is a sample. Neo drops the last.
    const expected = entry.spec_parser ?? entry;
    const signal = entry.slice ? "slice0" : undefined;
    await expectSignal(chooseSignal(holdings, { signal }), expected);
    await convert(path, at("sample.npz"), { signal });
    await expectSignal(chooseSignal(await findHoldings(at("sample.npz")), {}), expected);
  });

  it("finds the pauses of one Neuralynx file, and none in the jitter of its twin", async () => {
    const pausesIn = async (name) =>
      (await findHoldings(join(FOLDER, "neuralynx", name))).signals[0].segments.length - 1;
    expect([await pausesIn("LAHC1.ncs"), await pausesIn("LAHC1_3_gaps.ncs")]).toEqual([0, 3]);
  });
});
