import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import {
  chmodSync,
  existsSync,
  openSync,
  readFileSync,
  readdirSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { createInterface } from "node:readline";
import { describe, expect, it } from "vitest";
import { selectRange } from "../../host/index.ts";
import { CLI, spikelet, spikeletJson } from "../support/cli.ts";
import {
  csvLines,
  mapCounts,
  mapTarget,
  saveCsv,
  saveNpz,
  scratchFolder,
  simulate,
} from "../support/data.ts";

const path = scratchFolder();
const { training } = simulate({ channels: 24 });
const npz = saveNpz(path("day.npz"), training);
const csv = saveCsv(path("day.csv"), training);
const [model, wiener] = [path("snn.spikelet"), path("wiener.spikelet")];
const fitted = spikeletJson(
  "fit",
  "snn",
  npz,
  "--until",
  "85%",
  "--budget",
  "16KiB",
  "--passes",
  "8",
  "-o",
  model,
);
spikeletJson("fit", "wiener", npz, "-o", wiener);
const learned = spikelet(["run", model, npz, "--learn", "--save", path("learned.spikelet")]).stdout;
const rowsOf = (text: string) => text.trimEnd().split("\n");

describe("from recording to score", () => {
  it("fits within the budget, and inspects both files", () => {
    expect(fitted.ram_bytes).toBeLessThanOrEqual(16384);
    expect(spikeletJson("inspect", model)).toMatchObject({
      method: "snn",
      learns: true,
      ram_bytes: fitted.ram_bytes,
    });
    expect(spikeletJson("inspect", csv)).toMatchObject({
      sample_rate: 20,
      channels: 24,
      samples: 2400,
      units: "counts",
    });
    expect(spikelet(["inspect", model]).stdout).toMatch(new RegExp(`all RAM +${fitted.ram_bytes}`));
  });

  it("writes a row for every bin, with its true time, and scores it", () => {
    spikeletJson("run", model, npz, "--from", "85%", "-o", path("out.csv"));
    const rows = rowsOf(readFileSync(path("out.csv"), "utf8"));
    expect([rows.length, rows[0], rows[1].split(",")[0]]).toEqual([
      361,
      "time_s,velocity_x,velocity_y",
      "102",
    ]);
    const result = spikeletJson("score", path("out.csv"), npz);
    expect(result.r2).toBeGreaterThan(0.3);
    expect(spikeletJson("score", path("out.csv"), csv, "--from", "85%")).toEqual(result);
    expect(spikeletJson("score", path("out.csv"), npz, "--from", "110s").bins).toBe(200);
  });

  it("gives the same from a table, on any engine and in any blocks", () => {
    expect(
      spikelet(["run", model, csv, "--learn", "--engine", "scalar", "--block", "77"]).stdout,
    ).toBe(learned);
    expect(spikelet(["run", model, "-", "--learn"], csvLines(training).join("")).stdout).toBe(
      learned,
    );
    expect(spikelet(["run", model, npz]).stdout).not.toBe(
      spikelet(["run", model, npz, "--frozen"]).stdout,
    );
  });

  it("resumes bit for bit, even saving over its own model", () => {
    const resumed = path("resumed.spikelet");
    const first = spikelet([
      "run",
      model,
      npz,
      "--learn",
      "--until",
      "43%",
      "--save",
      resumed,
    ]).stdout;
    chmodSync(resumed, 0o600);
    const second = spikelet([
      "run",
      resumed,
      npz,
      "--learn",
      "--from",
      "43%",
      "--save",
      resumed,
    ]).stdout;
    expect([...rowsOf(first), ...rowsOf(second).slice(1)]).toEqual(rowsOf(learned));
    expect(statSync(resumed).mode & 0o777).toBe(0o600);
    expect(readFileSync(resumed)).toEqual(readFileSync(path("learned.spikelet")));
  });

  it("writes a self-contained report in which names stay text", () => {
    const name = "</script><b>x";
    writeFileSync(path("named.csv"), `time_s,${name}\n0,1\n0.1,2\n0.2,4\n`);
    spikeletJson(
      "score",
      path("named.csv"),
      path("named.csv"),
      "--target",
      name,
      "--report",
      path("report.html"),
    );
    const page = readFileSync(path("report.html"), "utf8");
    expect(page).toContain("R² 1.000");
    expect(page).not.toMatch(/<b>|\b(src|href)="/);
    const charts = JSON.parse(/application\/json">(.*?)<\/script>/.exec(page)[1]);
    expect(charts.map(({ title }) => title)).toEqual([name, "RMS error over the last 10 bins"]);
  });

  it("pairs a table's columns with the model's by name, or by position when numbered from 1", () => {
    const text = csvLines(training).join("");
    const reversed = rowsOf(text)
      .map((row) => `${row.split(",").reverse().join(",")}\n`)
      .join("");
    const fromOne = text.replace(/ch(\d+)/g, (_, number) => `ch${Number(number) + 1}`);
    for (const table of [reversed, fromOne]) {
      writeFileSync(path("table.csv"), table);
      expect(spikelet(["run", model, path("table.csv"), "--learn"]).stdout).toBe(learned);
      expect(spikelet(["run", model, "-", "--learn"], table).stdout).toBe(learned);
    }
  });

  it.runIf(existsSync("/dev/full"))("saves nothing when its output cannot be written", () => {
    const args = [CLI, "run", model, npz, "--save", path("unsaved.spikelet")];
    const { status, stderr } = spawnSync(process.execPath, args, {
      stdio: ["ignore", openSync("/dev/full", "w"), "pipe"],
    });
    expect([status, rowsOf(String(stderr)).length, existsSync(path("unsaved.spikelet"))]).toEqual([
      2,
      1,
      false,
    ]);
  });

  it("measures a model", () => {
    const result = spikeletJson("bench", model);
    expect(result.ram_bytes).toBe(fitted.ram_bytes);
    expect(result.learning.p99_us).toBeGreaterThanOrEqual(result.learning.median_us);
    expect(spikeletJson("bench", wiener, npz).learning).toBeNull();
  });
});

describe("standard input", () => {
  it("answers each line before the next is sent, and saves when interrupted", async () => {
    const child = spawn(process.execPath, [
      CLI,
      "run",
      model,
      "-",
      "--learn",
      "--block",
      "64",
      "--save",
      path("live.spikelet"),
    ]);
    const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
    const [lines, expected] = [csvLines(training), rowsOf(learned)];
    child.stdin.write(lines[0]);
    for (let line = 1; line <= 20; line++) {
      child.stdin.write(lines[line]);
      if (line === 1) expect((await answers.next()).value).toBe(expected[0]);
      expect((await answers.next()).value).toBe(expected[line]);
    }
    child.stdin.write(lines[21].slice(0, -3));
    child.kill("SIGINT");
    expect(await once(child, "exit")).toEqual([0, null]);
    spikelet(["run", model, npz, "--learn", "--until", "1s", "--save", path("twenty.spikelet")]);
    expect(readFileSync(path("live.spikelet"))).toEqual(readFileSync(path("twenty.spikelet")));
  });
});

describe("bad input", () => {
  const short = selectRange(training, { until: "10s" });
  const bytes = readFileSync(model);
  const write = (name: string, data) => (writeFileSync(path(name), data), path(name));
  const truncated = write("truncated.spikelet", bytes.subarray(0, bytes.length / 2));
  const flipped = write("flipped.spikelet", bytes.with(-9, bytes.at(-9) ^ 4));
  const newer = write(
    "newer.spikelet",
    Buffer.from(bytes.toString("latin1").replace('version":"1"', 'version":"7"'), "latin1"),
  );
  const narrow = saveNpz(path("narrow.npz"), simulate({ channels: 23, seconds: 5 }).training);
  const coarse = simulate({ channels: 24, seconds: 5, binSeconds: 0.064 }).training;
  const withCount = (name: string, value: number) =>
    saveNpz(
      path(name),
      mapCounts(short, (count, bin) => (bin === 150 ? value : count)),
    );
  const unlabelled = { ...short, targets: new Map() };
  const out = ["-o", path("never.csv")];
  const run = (...args: string[]) => ["run", ...args, ...out, "--save", path("never.spikelet")];
  const renamed = csvLines(short).join("").replace("ch23", "ch99");
  const decoded = write("decoded.csv", learned);

  it.each([
    ["a truncated model", run(truncated, npz), /truncated.spikelet is damaged or truncated/],
    ["a flipped bit", run(flipped, npz), /flipped.spikelet .* checksum/],
    ["a flipped bit, when inspected", ["inspect", flipped], /checksum/],
    ["a newer format", run(newer, npz), /newer.spikelet has format version 7.*Upgrade/],
    ["swapped arguments", run(npz, model), /day.npz is not a Spikelet model/],
    ["a missing model", run(path("absent"), npz), /absent: no such file/],
    [
      "another channel count",
      run(model, narrow),
      /narrow.npz: it has 23 channels, but the model has 24/,
    ],
    [
      "another bin width",
      run(model, saveNpz(path("coarse.npz"), coarse)),
      /bin width is 0.064 s.* 0.05 s/,
    ],
    [
      "another bin width in a stream",
      run(model, "-"),
      /bin width is 0.064 s/,
      csvLines(coarse).join(""),
    ],
    ["a negative count", run(model, withCount("negative.npz", -1)), /-1 at bin 150.*not negative/],
    ["an infinite count", run(model, withCount("infinite.npz", Infinity)), /Infinity at bin 150/],
    ["a NaN count in a fit", ["fit", "snn", withCount("nan.npz", NaN), ...out], /NaN at bin 150/],
    ["a bad first line in a stream", run(model, "-"), /line 2/, `${csvLines(short)[0]}10,1,2\n`],
    [
      "--learn with no target",
      run(model, saveNpz(path("bare.npz"), unlabelled), "--learn"),
      /no target "velocity"/,
    ],
    [
      "--learn with only gaps",
      run(
        model,
        saveNpz(
          path("gaps.npz"),
          mapTarget(short, 2, () => NaN),
        ),
        "--learn",
      ),
      /--learn needs a target/,
    ],
    [
      "--learn on a stream with no target",
      run(model, "-", "--learn"),
      /--learn needs a target/,
      csvLines(unlabelled).join(""),
    ],
    [
      "--learn on bare counts",
      run(model, "-", "--learn"),
      /--learn needs a target/,
      `${"1,".repeat(23)}1\n`,
    ],
    ["--learn with wiener", run(wiener, npz, "--learn"), /wiener does not learn/],
    [
      "a budget that nothing fits",
      ["fit", "snn", npz, "--budget", "1KiB", ...out],
      /smallest budget that fits.* \d+ \(\d+KiB\)/,
    ],
    [
      "a block over budget",
      run(model, npz, "--block", "999", "--budget", "16KiB"),
      /smaller --block/,
    ],
    ["a block of none", run(model, npz, "--block", "0"), /--block takes a whole number/],
    ["an unknown method", ["fit", "magic", npz, ...out], /Choose from .*snn, kalman, wiener/],
    [
      "another method's option",
      ["fit", "kalman", npz, "--lags", "3", ...out],
      /--lags is an option of wiener/,
    ],
    [
      "recordings that differ",
      ["fit", "wiener", npz, narrow, ...out],
      /narrow.npz: it has 23 channels, but .*day.npz has 24/,
    ],
    ["an output over its input", ["run", model, csv, "-o", csv], /would replace/],
    [
      "an output in no folder",
      ["fit", "snn", npz, "-o", path("no/such.spikelet")],
      /folder does not exist/,
    ],
    [
      "a truth of other bins",
      ["score", decoded, narrow, "--report", path("never.html")],
      /has no bin there/,
    ],
    ["one renamed channel", run(model, write("renamed.csv", renamed)), /but not ch23/],
    ["one renamed channel in a stream", run(model, "-"), /but not ch23/, renamed],
    [
      "a width in milliseconds",
      ["fit", "wiener", saveNpz(path("ms.npz"), { ...short, binSeconds: 50 }), ...out],
      /50 s wide/,
    ],
    ["a model sent to standard output", ["fit", "wiener", npz, "-o", "-"], /Name a file/],
    ["an unknown flag", ["inspect", npz, "--colour"], /unknown option/],
  ])("%s exits 2 with one message and no file", (_, args, message, input = "") => {
    const before = readdirSync(path());
    const { status, stdout, stderr } = spikelet(args, input);
    expect(stderr).toMatch(message);
    expect([status, stdout, rowsOf(stderr).length]).toEqual([2, "", 1]);
    expect(readdirSync(path())).toEqual(before);
  });
});
