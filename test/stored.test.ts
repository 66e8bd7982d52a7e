// The files in fixtures stand for what users have saved. They are never made again.
import { createHash } from "node:crypto";
import { readFileSync, readdirSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { Pipeline, VoltagePipeline, loadModel, restoreCheckpoint } from "../host/index.ts";
import { Random } from "../host/methods/random.ts";

const DIGESTS = {
  "v1-kalman.spikelet": "6958467f99782523",
  "v1-snn-lean.spikelet": "b1a34e2aac3350ae",
  "v1-snn-paper.spikelet": "1bc2782188f583f0",
  "v1-snn-bptt.spikelet": "9374505fc9296dc2",
  "v1-comp-dense.spikelet": "630ea721cff6aeed",
  "v1-wiener.spikelet": "6e9ea3676b8d8bb5",
  "v1-nir.spikelet": "2bb50a6fc02ab184",
  "v1-hmm.spikelet": "67a347e5fa5b89c2",
  "v1-comp-snn.spikelet": "a7115d35a1ddb378",
  "v1-threshold.spikelet": "6e15b95b8916ef13",
};

async function decodeCounts(model, random) {
  const pipeline = await Pipeline.load(model);
  const counts = new Float32Array(300 * pipeline.input.channelNames.length).map(() =>
    random.below(3),
  );
  const targets = new Float32Array(600).map(() => random.below(400) - 200);
  return pipeline.process(counts, pipeline.learns ? targets : undefined);
}

/** The model's own waveforms, in noise. */
async function sortVoltage(model, random) {
  const width = model.input.offsets.length;
  const samples = new Int16Array(30_000 * width).map(() => random.below(60) - 30);
  for (let spike = 0; spike < 150; spike++) {
    const { waveform, channels } = model.output.units[spike % model.output.units.length];
    const start = random.below(30_000);
    waveform.forEach((trace, row) =>
      trace.forEach((value, at) => (samples[(start + at) * width + channels[row]] += value)),
    );
  }
  const pipeline = await VoltagePipeline.load(model, { learn: true });
  const targets = Array.from({ length: 80 }, () => random.below(400) - 200);
  const decisions = pipeline.push(samples, pipeline.learns ? targets : undefined);
  expect(decisions.spikes.length).toBeGreaterThan(100);
  return JSON.stringify(decisions);
}

async function digestOf(model) {
  const run = model.input.kind === "voltage" ? sortVoltage : decodeCounts;
  return createHash("sha256")
    .update(await run(model, new Random(7)))
    .digest("hex")
    .slice(0, 16);
}

describe("what was stored opens and gives the bits that it always has", () => {
  const models = readdirSync("test/fixtures").filter((name) => name.endsWith(".spikelet"));
  it.each(models)("%s", async (name) => {
    expect(await digestOf(await loadModel(`test/fixtures/${name}`))).toBe(DIGESTS[name]);
  });

  it("a checkpoint", async () => {
    const model = await loadModel("test/fixtures/v1-comp-snn.spikelet");
    const checkpoint = readFileSync("test/fixtures/v1-comp-snn.checkpoint");
    expect(await digestOf(restoreCheckpoint(model, checkpoint))).toBe("e4fe022b76e3bb9b");
  });
});
