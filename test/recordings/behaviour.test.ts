import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openTruth } from "../../host/io/open.ts";
import { targetOf } from "../../host/io/select.ts";
import { behaviourOf } from "../../host/io/voltage/behaviour.ts";
import { openVoltage, type VoltageOptions } from "../../host/io/voltage/open.ts";
import { expectRefusal, folder, save } from "./fixtures.ts";
import { type ArraySpec, encodeNpz } from "./npz-writer.ts";

/** 0.201 s at 10 kHz. */
const SAMPLES = 2010;
const ramp = (length: number): ArraySpec => ({ data: [...Array(length).keys()], shape: [length] });
const scalar = (value: number): ArraySpec => ({ data: [value], shape: [] });
const archive = (arrays: Record<string, ArraySpec>): string =>
  save(encodeNpz({ signal: ramp(SAMPLES), sample_rate: scalar(10_000), ...arrays }));

async function binsOf(path: string, options: VoltageOptions = {}) {
  const truth = behaviourOf(await openVoltage(path, options));
  return [truth.binSeconds, [...targetOf(truth, options.target).values]];
}

test.each<[Record<string, ArraySpec>, VoltageOptions, number, number[]]>([
  [{ velocity: ramp(4), bin_s: scalar(0.05) }, {}, 0.05, [0, 1, 2, 3]],
  [{ velocity: ramp(3), bin_s: scalar(0.05) }, {}, 0.05, [0, 1, 2, NaN]],
  [{ velocity: ramp(5) }, {}, 0.04, [0, 1, 2, 3, 4]],
  [{ velocity: ramp(4) }, { binSeconds: 0.05 }, 0.05, [0, 1, 2, 3]],
  [{ velocity: ramp(10) }, { binSeconds: 0.1 }, 0.1, [2, 7]],
  [{ velocity: ramp(SAMPLES) }, {}, 0.05, [249.5, 749.5, 1249.5, 1749.5]],
  [{ velocity: ramp(SAMPLES), bin_s: scalar(0.1) }, {}, 0.1, [499.5, 1499.5]],
  [{ velocity: ramp(SAMPLES) }, { binSeconds: 0.09995 }, 0.09995, [499.5, 1499]],
  [{ velocity: ramp(77), force: ramp(2) }, { target: "force" }, 0.1, [0, 1]],
])("bins target %#, alike for scoring", async (arrays, options, width, values) => {
  const path = archive(arrays);
  expect(await binsOf(path, options)).toEqual([width, values]);
  expect(await openTruth(path, options)).toEqual((await openVoltage(path, options)).behaviour);
});

test.each<[Record<string, ArraySpec>, VoltageOptions, RegExp]>([
  [{}, {}, /no target "velocity" among signal, sample_rate/],
  [{ velocity: ramp(40), bin_s: scalar(0.05) }, {}, /spans 2 s.*lasts 0.201 s/],
  [{ velocity: ramp(10), bin_s: scalar(0.02) }, { binSeconds: 0.05 }, /whole multiple/],
  [{ velocity: { ...ramp(40), shape: [2, 20] } }, {}, /velocity\.T/],
  [{ velocity: ramp(4), bin_s: scalar(-1) }, {}, /"bin_s" is -1/],
])("faulty target %# is refused only when it is needed", async (arrays, options, message) => {
  const voltage = await openVoltage(archive(arrays), options);
  expect(voltage.behaviour).toBeUndefined();
  expect(() => behaviourOf(voltage)).toThrow(message);
});

test("takes targets from a file of their own", async () => {
  const path = save(new Uint8Array(2 * SAMPLES));
  const behaviour = join(folder, "behaviour");
  const options = { dtype: "int16", channels: 1, rate: 10_000, behaviour };
  writeFileSync(behaviour, "time_s,velocity\n0,1\n0.05,3\n0.15,8\n");
  expect(await binsOf(path, options)).toEqual([0.05, [1, 3, NaN, 8]]);
  expect(await binsOf(path, { ...options, binSeconds: 0.1 })).toEqual([0.1, [2, 8]]);
  writeFileSync(behaviour, encodeNpz({ velocity: ramp(SAMPLES) }));
  expect(await binsOf(path, { ...options, binSeconds: 0.1 })).toEqual([0.1, [499.5, 1499.5]]);
  writeFileSync(behaviour, "time_s,velocity\n10,1\n10.05,3\n");
  await expectRefusal(openVoltage(path, options), /spans 10 s to 10.1 s/);
});
