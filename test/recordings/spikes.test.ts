import { expect, test } from "vitest";
import { formatSpike, formatSpikeHeader } from "../../host/io/spikes/csv.ts";
import { openResult, openSpikes } from "../../host/io/spikes/open.ts";
import { expectRefusal, save } from "./fixtures.ts";

async function spikesIn(content: string | Uint8Array): Promise<string[]> {
  const { samples, units, unitNames } = await openSpikes(save(content));
  return Array.from(samples, (sample, spike) => `${sample} ${unitNames[units[spike]]}`);
}

test("reads what it writes", async () => {
  const text = formatSpikeHeader() + formatSpike({ sample: 176, unit: 2, amplitude: -212.4999 });
  expect(text).toBe("sample,unit,amplitude\n176,2,-212.5\n");
  const train = await openSpikes(save(text), { rate: 30_000 });
  expect(train).toMatchObject({ sampleRate: 30_000, amplitudes: Float32Array.of(-212.5) });
});

test.each([
  "sample,unit\n176,10\n-3,2\n",
  '\ufeff"Unit";"note";"SAMPLE"\r\n2;a b;-3\r\n;;\r\n10;"c;d";176,000\r\n',
  Buffer.from("\ufeffDay 1\n\nsample_index\tcluster_id\n-3\t2\n176\t10", "utf16le"),
  "# sample,unit\n-3.0e+00 2.0e+00\n1.76e+02 1.0e+01\n",
  '"sample" "unit"\n"1" -3 2\n"2" 176 10\n',
])("reads dialect %#", async (content) => {
  expect(await spikesIn(content)).toEqual(["-3 2", "176 10"]);
});

test("takes text for units, in natural order, and a bare header for no spikes", async () => {
  const { unitNames } = await openSpikes(save("unit,sample\ncell 10,5\ncell 9,7\n1.10,8\n1.1,9\n"));
  expect(unitNames).toEqual(["1.1", "1.10", "cell 9", "cell 10"]);
  expect(await spikesIn("sample,unit,amplitude")).toEqual([]);
});

test.each<[string, RegExp]>([
  ["176,2\n", /no header/],
  ["sample,unit\n0.25,1\n", /line 2.*whole samples/],
  ["sample,unit\n,1\n", /an empty cell is not a sample/],
  ["sample,unit\n5,\n", /names no unit/],
  ["sample,unit\n5,1\n6\n", /line 3 has 1 cell/],
  ["sample,unit,Unit\n5,1,2\n", /two columns/],
])("refuses table %#", (content, message) => expectRefusal(spikesIn(content), message));

test("tells a sorter's output from a decoder's", async () => {
  expect(await openResult(save("sample,unit,time_s\n3,1,0.1\n"))).toHaveProperty("samples");
  expect(await openResult(save("time_s,velocity\n0,1\n"))).toHaveProperty("times");
});
