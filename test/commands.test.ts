// Each command once, on stored models. test/ci has their options, their errors and their tools.
import { readFileSync, writeFileSync } from "node:fs";
import { afterAll, beforeAll, expect, it } from "vitest";
import { Pipeline, decode, loadModel, openRecording, score } from "../host/index.ts";
import { spikelet, spikeletJson } from "./support/cli.ts";
import { saveNpz, scratchFolder, simulate } from "./support/data.ts";
import { routeOf } from "./support/devices.ts";
import { saveEdf, simulatePerson } from "./support/eeg.ts";
import { StationProcess, freePort } from "./support/processes.ts";

const [DECODER, CLASSIFIER] = ["snn-lean", "psdnorm-bandpower"].map(
  (name) => `test/fixtures/v1-${name}.spikelet`,
);
const path = scratchFolder();
const { training } = simulate({ channels: 10, seconds: 60 });
const day = saveNpz(path("day.npz"), training);
const decoded = decode(await Pipeline.load(await loadModel(DECODER)), training);

let station: StationProcess;
beforeAll(async () => void (station = await StationProcess.start(path("station"))));
afterAll(() => station?.process.stop());
const linkOf = (id, url = station.mqttUrl) => [
  "--mqtt",
  url,
  "--device-id",
  id,
  "--spool",
  path(id),
];

/** These run in order, and some read what an earlier one wrote. */
const CHECKS = {
  async fit() {
    spikeletJson("fit", "wiener", day, "-o", path("fitted"));
    const fitted = await Pipeline.load(await loadModel(path("fitted")));
    expect(score(decode(fitted, training), training).r2).toBeGreaterThan(0.2);
  },

  async run() {
    // Nothing listens there, so the results also wait in the spool.
    const link = linkOf("rig", `mqtt://127.0.0.1:${await freePort()}`);
    spikeletJson("run", DECODER, day, "-o", path("out.csv"), ...link, "--wait", "0");
    const [header, ...rows] = readFileSync(path("out.csv"), "utf8").trimEnd().split("\n");
    expect([header, rows.length]).toEqual(["time_s,velocity_x,velocity_y", training.counts.length]);
  },

  score() {
    expect(spikeletJson("score", path("out.csv"), day).r2).toBeCloseTo(
      score(decoded, training).r2,
      4,
    );
  },

  async adapt() {
    const eeg = await saveEdf(path("eeg.edf"), simulatePerson(9, { seconds: 30 })[0]);
    spikeletJson("adapt", CLASSIFIER, eeg, "-o", path("adapted"));
    const [before, after] = await Promise.all(
      [CLASSIFIER, path("adapted")].map((own) => loadModel(own)),
    );
    expect(after.stages[1].tensors).not.toEqual(before.stages[1].tensors);
    expect(after.output).toEqual(before.output);
  },

  inspect() {
    expect(spikeletJson("inspect", DECODER)).toMatchObject({ method: "snn", channels: 10 });
  },

  async convert() {
    spikeletJson("convert", day, path("day.csv"));
    const { counts } = await openRecording(path("day.csv"));
    expect(counts.values.join()).toBe(training.counts.values.join());
  },

  bench() {
    expect(spikeletJson("bench", DECODER, "--device", "nrf52840", "--modelled")).toMatchObject({
      fits: true,
      figures: { ram_bytes: { basis: "modelled", budget: 192 * 1024 } },
    });
  },

  export() {
    const { files } = spikeletJson("export", DECODER, "--target", "wasm", "-o", path("export"));
    expect(files).toContain("self-test.out");
    expect(WebAssembly.validate(readFileSync(path("export/pipeline.wasm")))).toBe(true);
  },

  simulate() {
    const { decoders } = spikeletJson("simulate", "--counts", "--reaches", "1", "--after", "0");
    expect(decoders.kalman.first_s).toBeLessThan(2 * decoders.perfect.first_s);
  },

  // The whole demo takes many seconds, so only its start is checked here.
  demo() {
    const { status, stderr } = spikelet(["demo", "--report", path("absent/demo.html")]);
    expect([status, stderr]).toEqual([
      2,
      expect.stringMatching(/^error: .*folder does not exist.*\n$/),
    ]);
  },

  async station() {
    expect(await station.json("api/status")).toMatchObject({ problem: null });
  },

  async resend() {
    spikeletJson("resend", ...linkOf("rig"));
    expect(await station.text(routeOf("rig", "/outputs.csv"))).toBe(
      readFileSync(path("out.csv"), "utf8"),
    );
  },

  control() {
    const { status, stderr } = spikelet([
      "control",
      "rig",
      "learn",
      "on",
      "--station",
      station.httpUrl,
    ]);
    expect([status, stderr]).toEqual([2, expect.stringContaining("The device is offline")]);
  },

  gateway() {
    writeFileSync(path("line"), "");
    const { status, stderr } = spikelet(["gateway", path("line"), ...linkOf("board")]);
    expect([status, stderr]).toEqual([0, expect.stringContaining("no frame came")]);
  },

  access() {
    const { status, stdout } = spikelet(["access", "add", "rig", "--data", path("station")]);
    expect([status, stdout]).toEqual([0, expect.stringMatching(/^\S{16,}\n$/)]);
  },
};

it.each(Object.keys(CHECKS))("spikelet %s", (command) => CHECKS[command]());

it("no command is left out", () => {
  const [, listing] = spikelet(["--help"]).stdout.split("Commands:");
  expect(listing.match(/(?<=^ {2})[a-z]+/gm).sort()).toEqual(
    [...Object.keys(CHECKS), "help"].sort(),
  );
});
