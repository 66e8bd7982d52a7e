import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { deviceNames } from "../../host/deploy/devices/profile.ts";
import {
  Pipeline,
  VoltagePipeline,
  assess,
  fit,
  loadDevice,
  loadModel,
  openRecording,
  saveModel,
  selectEeg,
  selectRange,
  selectVoltage,
} from "../../host/index.ts";
import { wires } from "../support/arrays.ts";
import { spikelet } from "../support/cli.ts";
import { scratchFolder, simulate } from "../support/data.ts";
import { simulatePerson, times } from "../support/eeg.ts";
import { HAS_DATA, INDY_DAYS, motorFile } from "../support/protocol.ts";
import { record } from "../support/sorting.ts";
import { IS_LONG, long } from "../support/tiers.ts";

const path = scratchFolder();
const profileOf = (name) => JSON.parse(readFileSync(`models/devices/${name}.json`, "utf8"));
const nrf = await loadDevice("nRF52840");
const { training } = simulate({ channels: 96, seconds: 20 });

function own(changes, encode = (text) => text) {
  writeFileSync(
    path("own.json"),
    encode(JSON.stringify({ ...profileOf("nrf52840"), reserved_ram_bytes: undefined, ...changes })),
  );
  return path("own.json");
}

describe("profiles", () => {
  it.each(deviceNames())("%s loads, and gives a source for each figure", async (name) => {
    expect((await loadDevice(name)).name).toBe(name);
    const figures = Object.values(profileOf(name)).filter((entry) => typeof entry === "object");
    expect(figures.filter(({ source }) => /^Assumed|https?:/.test(source))).toHaveLength(
      figures.length,
    );
    expect(figures.length).toBeGreaterThanOrEqual(11);
  });

  it("take bare numbers, as Windows saves them", async () => {
    const file = own({ ram_bytes: 9000 }, (text) => Buffer.from(`\ufeff${text}`, "utf16le"));
    expect((await loadDevice(file)).ramBytes).toBe(9000);
  });

  it.each([
    [{ ram_bytes: "256K" }, '"ram_bytes" must be a number above 0'],
    [{ idle_mw: undefined }, '"idle_mw" must be a number from 0'],
    [{ ram_bytes: 9000, reserved_ram_bytes: 9000 }, "leaves none"],
    [{ ram: 1 }, 'has no "ram"'],
    [{ format_version: 2 }, "format_version"],
  ])("refuse %j", (changes, message) => expect(loadDevice(own(changes))).rejects.toThrow(message));

  it("are listed for a name that is none", () =>
    expect(loadDevice("z80")).rejects.toThrow("pi-zero-2w"));
});

it("a figure that rounds to its budget is still over it", async () => {
  const model = await fit("psdnorm", simulatePerson(1, { sampleRate: 160 }), { taps: 17 });
  const { over, figures } = await assess(model, await loadDevice("pi-4"));
  expect(figures.latency_ms.value).toBeCloseTo(figures.latency_ms.budget, 1);
  expect(over).toEqual(["latency_ms"]);
});

describe("a fit for a device", () => {
  it.each([{}, { ramBytes: 40_000 }, { flashBytes: 150_000 }, { clockHz: 4e6 }])(
    "is sized to %j",
    async (limit) => {
      const device = { ...nrf, ...limit };
      const model = await fit("snn", training, { device, passes: 0 });
      const { over, figures } = await assess(model, device, { modelled: true });
      expect(over).toEqual([]);
      const shares = [figures.ram_bytes, figures.flash_bytes, figures.latency_ms].map(
        ({ value, budget }) => value / budget,
      );
      expect(Math.max(...shares)).toBeGreaterThan(0.5);
    },
  );
});

describe("bench --device", () => {
  it("marks each figure, and exits 1 when one is over", async () => {
    await saveModel(await fit("kalman", training), path("kalman"));
    const bench = (device) =>
      spikelet(["bench", path("kalman"), "--device", device, "--modelled", "--json"]);
    expect(bench("pi-4").status).toBe(0);
    const { status, stdout } = bench(own({ ram_bytes: 1000, power_budget_mw: 0.001 }));
    expect(status).toBe(1);
    expect(JSON.parse(stdout)).toMatchObject({
      over: ["ram_bytes", "power_mw"],
      figures: { ram_bytes: { basis: "modelled", budget: 1000 } },
    });
  });
});

describe("on the emulated Cortex-M4", () => {
  const expectModelled = async (model, { figures }) => {
    const modelled = (await assess(model, nrf, { modelled: true })).figures;
    const ratioOf = (name) => modelled[name].value / figures[name].value;
    expect(Math.abs(Math.log(ratioOf("mean_instructions")))).toBeLessThan(0.35);
    expect(ratioOf("ram_bytes")).toBeCloseTo(1, 2);
    expect(ratioOf("flash_bytes")).toBeGreaterThan(0.99);
    expect(ratioOf("stack_bytes")).toBeGreaterThan(1);
    expect([figures.ram_bytes.basis, figures.stack_bytes.basis]).toEqual(["measured", "emulated"]);
  };

  it("the 64 KiB snn keeps its count of instructions", async () => {
    const model = await fit("snn", training, { budget: "64KiB", passes: 4 });
    const assessment = await assess(model, nrf, { recording: training });
    expect(assessment.figures.mean_instructions.value).toBeLessThan(125_000);
    await expectModelled(model, assessment);
  });

  it.skipIf(!HAS_DATA)("its worst learning step on real counts takes at most 150,000", async () => {
    const day = await openRecording(motorFile(INDY_DAYS[0]));
    const model = await fit("snn", selectRange(day, { until: "85%" }), { budget: "64KiB" });
    const { figures } = await assess(model, nrf, { recording: selectRange(day, { from: "85%" }) });
    expect(figures.worst_instructions.value).toBeLessThanOrEqual(150_000);
  });

  it.each([
    ["comp", 300, "2s"],
    ...(IS_LONG
      ? [
          ["crsae", 950, "0.7s"],
          ["deconv", 2100, "0.7s"],
          ["gcsc", 1400, "0.7s"],
        ]
      : []),
  ])("%s with three units keeps its own", async (method, most, until) => {
    const { voltage } = record(wires(1, { seconds: 5 }));
    const model = await fit(method, voltage);
    const recording = selectVoltage(voltage, { until });
    const assessment = await assess(model, nrf, { recording });
    expect(assessment.figures.mean_instructions.value / 32).toBeLessThan(most);
    await expectModelled(model, assessment);
  });

  long.it.each([
    ["fda", 1_200_000, { passes: 0 }],
    ["rpnt", 400_000, { passes: 0, bits: 8 }],
    ["mrine", 70_000, { passes: 0 }],
    ["pgplvm", 700_000, { passes: 0, starts: 1, bits: 8 }],
    ["poglm", 125_000, { passes: 1 }],
  ])("%s on 96 channels keeps its own", async (method, most, options) => {
    const recording = selectRange(training, { until: "1s" });
    const model = await fit(method, selectRange(training, { until: "10s" }), options);
    const assessment = await assess(model, nrf, { recording });
    expect(assessment.figures.mean_instructions.value).toBeLessThan(most);
    await expectModelled(model, assessment);
  });

  long.it.each([
    ["psdnorm", 25_000, {}],
    [
      "bandpower",
      12_000,
      {
        bands: [
          [4, 8],
          [8, 13],
          [13, 30],
        ],
      },
    ],
    ["gopsa", 42_000, { bands: [[8, 13]] }],
    ["usleep", 58_000, { passes: 0 }],
    ["tokenizer", 27_000, { passes: 0 }],
    ["codebrain", 215_000, { passes: 0, pretrainPasses: 0 }],
  ])("%s on 19 channels keeps its own", async (method, most, options) => {
    const channelNames = times(19, (channel) => `E${channel}`);
    const files = [1, 2].flatMap((seed) => simulatePerson(seed, { seconds: 12, channelNames }));
    const model = await fit(method, files, options);
    const assessment = await assess(model, nrf, {
      recording: selectEeg(files[0], { until: "10s" }),
    });
    expect(assessment.figures.mean_instructions.value).toBeLessThan(most);
    await expectModelled(model, assessment);
    const { worst_instructions: worst } = (await assess(model, nrf, { modelled: true })).figures;
    expect(worst.value / assessment.figures.worst_instructions.value).toBeGreaterThan(0.75);
  });
});

describe("ready-made models", () => {
  it.each(readdirSync("models").filter((name) => name.endsWith(".spikelet")))(
    "%s loads, and its command is given",
    async (name) => {
      const model = await loadModel(`models/${name}`);
      await (model.input.kind === "voltage" ? VoltagePipeline : Pipeline).load(model);
      expect(readFileSync("models/README.md", "utf8")).toMatch(new RegExp(`spikelet .* ${name}`));
    },
  );
});
