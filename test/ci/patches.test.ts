// A patch's way from `adapt` to a running device: by the library, each engine and a station.
import { readFileSync } from "node:fs";
import { afterAll, describe, expect, it } from "vitest";
import {
  VoltagePipeline,
  applyPatch,
  decodeModel,
  encodeModel,
  exportModel,
  externalEngine,
  loadModel,
} from "../../host/index.ts";
import { revisionOf } from "../../host/model/patch.ts";
import { control } from "../../host/station/index.ts";
import { writeNpz } from "../recordings/npz-writer.ts";
import { BURST_RATE, bursting, quantised } from "../support/bursts.ts";
import { spikelet, spikeletJson } from "../support/cli.ts";
import { scratchFolder } from "../support/data.ts";
import { routeOf } from "../support/devices.ts";
import { StationProcess, eventually, launch, stopAll } from "../support/processes.ts";
import { PYTHON, runIn } from "../support/tools.ts";

const path = scratchFolder();
afterAll(stopAll);
const [CHANNELS, RANGE] = [4, 12_000];

function coarse(scene) {
  const { noisy } = bursting({ ...scene, channels: CHANNELS });
  return Float32Array.from(quantised(noisy, 4, "mid-tread", RANGE).centres);
}
function save(name, data) {
  writeNpz(path(name), {
    signal: { data, shape: [data.length / CHANNELS, CHANNELS] },
    sample_rate: { data: [BURST_RATE], shape: [] },
  });
  return data;
}
save("before.npz", coarse({ seconds: 6, seed: 1 }));
const samples = save("after.npz", coarse({ seconds: 10, seed: 2, shift: 1 }));
save(
  "long.npz",
  new Float32Array(6 * samples.length).map((_, at) => samples[at % samples.length]),
);
spikeletJson("fit", "multilayer", path("before.npz"), "-o", path("model"));
const flags = ["-o", path("adapted"), "--patch", path("patch")];
const adapted = spikeletJson("adapt", path("model"), path("after.npz"), ...flags);
const [model, patch] = [await loadModel(path("model")), readFileSync(path("patch"))];

async function runPatched(engine, bytes = patch) {
  const pipeline = await VoltagePipeline.load(model, { engine });
  try {
    pipeline.push(samples.subarray(0, 301 * CHANNELS));
    if (bytes) pipeline.patch(bytes);
    const { traces } = pipeline.push(samples.subarray(301 * CHANNELS, 1000 * CHANNELS));
    return { restored: traces.restored, state: encodeModel(pipeline.save()) };
  } finally {
    pipeline.close();
  }
}
const expected = await runPatched("simd");

describe("adapt", () => {
  it("writes a small patch that turns the model into the adapted one", async () => {
    expect(adapted).toMatchObject({ helped: true, patch_bytes: patch.length });
    expect(adapted.after).toBeLessThan(adapted.before);
    expect(patch.length).toBeLessThan(1024);
    expect(Buffer.from(encodeModel(await applyPatch(model, patch)))).toEqual(
      readFileSync(path("adapted")),
    );
    expect(spikeletJson("inspect", path("adapted")).revision).toBe(1);
  });

  it("names the methods that it takes", () => {
    const { status, stderr } = spikelet([
      "adapt",
      "models/wire-comp.spikelet",
      path("after.npz"),
      "-o",
      path("never"),
    ]);
    expect([status, stderr]).toEqual([2, expect.stringContaining("is comp, and adapt takes")]);
  });
});

describe("a running pipeline", () => {
  it("changes with a patch, and takes it only once", async () => {
    expect((await runPatched("simd", null)).restored).not.toEqual(expected.restored);
    const pipeline = await VoltagePipeline.load(decodeModel(expected.state));
    expect(() => pipeline.patch(patch)).toThrow("already at revision 1");
    const sorter = await VoltagePipeline.load(await loadModel("models/wire-comp.spikelet"));
    expect(() => sorter.patch(patch)).toThrow("takes no patches");
  });

  it.each(["wasmtime", "cortex-m4"])("gives the same bytes on %s", async (name) => {
    expect(await runPatched(externalEngine(name))).toEqual(expected);
  });

  it.each([
    ["wasm", [PYTHON, "run.py", "--serve"]],
    ["c", ["./serve"]],
  ])("for %s refuses one that is damaged or repeated", async (target, command) => {
    await exportModel(model, target, path(target));
    if (target === "c") runIn(path("c"), ["make", "serve", "CFLAGS=-O0"]);
    const damaged = patch.with(40, patch[40] ^ 1);
    const requests = [damaged, patch, patch].flatMap((bytes) => [Buffer.from("U"), bytes]);
    const { stdout } = runIn(path(target), command, Buffer.concat([...requests, Buffer.from("Q")]));
    expect(stdout).toBe("\x02.\x00.\x05.");
  });
});

describe("a station", () => {
  it("sends a patch on trial, which a confirmation makes last", async () => {
    const station = await StationProcess.start(path("data"));
    const link = ["--mqtt", station.mqttUrl, "--device-id", "rig", "--spool", path("spool")];
    const run = ["run", path("model"), path("long.npz"), "-o", path("out.f32"), "--json", ...link];
    const device = launch([...run, "--realtime", "--trust", station.publicKey]);
    await eventually(async () => (await station.json(routeOf("rig"))).online);
    const order = (action) => control("rig", action, { station: station.httpUrl });
    const revision = async () =>
      revisionOf(decodeModel((await order({ action: "checkpoint" })).checkpoint));
    const push = () => order({ action: "push", model: patch });

    expect((await push()).message).toContain("on trial");
    expect(await revision()).toBe(1);
    await order({ action: "revert" });
    expect(await revision()).toBe(0);
    await launch(["control", "rig", "push", path("patch"), "--station", station.httpUrl]).ended;
    expect((await order({ action: "confirm" })).state).toBe("done");
    expect(await push()).toMatchObject({
      state: "refused",
      message: expect.stringContaining("already at revision 1"),
    });
    expect(await device.stop("SIGINT")).toBe(0);
    expect(readFileSync(path("out.f32")).length).toBe(
      4 * CHANNELS * JSON.parse(device.stdout).samples,
    );

    await launch([...run, "--until", "0.1s", "--save", path("restarted")]).ended;
    expect(revisionOf(await loadModel(path("restarted")))).toBe(1);
  });
});
