// Channels, rates, annotations and tables of labels.
import { writeFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { eegOf, openEeg, scoreEeg } from "../host/index.ts";
import { placesOf, sharedChannels } from "../host/io/eeg/channels.ts";
import { conform } from "../host/io/eeg/conform.ts";
import { personOf } from "../host/io/eeg/eeg.ts";
import { labelled, openLabels } from "../host/io/eeg/labels.ts";
import { clockOf, marksOf, valuesOf } from "../host/io/eeg/marks.ts";
import { resample } from "../host/io/eeg/resample.ts";
import { scoreClasses } from "../host/evaluate/classes.ts";
import { scratchFolder } from "./support/data.ts";
import { samplesOf, saveEdf, simulatePerson, times } from "./support/eeg.ts";

const path = scratchFolder();
const withNames = (channelNames) =>
  eegOf(
    channelNames.map(() => 0),
    { sampleRate: 100, channelNames },
  );

describe("channels", () => {
  it("are matched whatever their order, case or spelling", () => {
    const file = withNames(["ECG", "EEG P8-REF", "t7..", "EEG FP1-LE", "C3:M2", "C3-A1", "Fpz-Cz"]);
    expect(placesOf(file, ["Fp1", "T3", "T6", "C3-A2", "c3-m1", "EEG Fpz-Cz"])).toEqual([
      3, 2, 1, 4, 5, 6,
    ]);
    expect(placesOf(withNames(["ch0", "ch1"]), ["O1", "O2"])).toEqual([0, 1]);
  });

  it("that are missing are named, and a bipolar one stands in for none", () => {
    expect(() => placesOf(withNames(["Fp1-F7", "O2"]), ["Fp1", "O2"])).toThrow(
      "lacks Fp1 of the model",
    );
  });

  it("of a fit are those on the scalp that every file has", () => {
    const files = [
      ["Fp1", "ECG", "T7", "A2-A1", "O1"],
      ["t3", "ECG", "FP1"],
    ].map(withNames);
    expect(sharedChannels(files, false)).toEqual({
      names: ["Fp1", "T7"],
      unused: ["ECG", "A2-A1", "O1"],
    });
    expect(sharedChannels([withNames(["left", "right"])], false).names).toEqual(["left", "right"]);
    expect(() => sharedChannels([files[0], withNames(["Cz"])], false)).toThrow(
      "none of the channels",
    );
  });
});

describe("a rate", () => {
  const toneAt = (hertz, rate) =>
    times(8 * rate, (at) => 1e4 + Math.sin((2 * Math.PI * hertz * at) / rate));
  const convert = (values, from, to) => {
    const facts = { sampleRate: from, channelNames: ["Cz"] };
    return samplesOf(conform(eegOf(values, facts), { ...facts, sampleRate: to }));
  };
  const worstGap = (got, wanted) =>
    Math.max(...wanted.slice(100, -100).map((own, at) => Math.abs(own - got[at + 100])));

  it.each([
    [500, 100],
    [160, 100],
    [256, 125],
    [100, 128],
  ])("goes from %i to %i Hz with no shift", async (from, to) => {
    const got = await convert(toneAt(41, from), from, to);
    expect(got).toHaveLength(8 * to);
    expect(worstGap(got, toneAt(41, to))).toBeLessThan(2e-3);
  });

  it("lets no mains fold into the bands", async () => {
    expect(worstGap(await convert(toneAt(60, 500), 500, 100), toneAt(0, 100))).toBeLessThan(1e-3);
  });

  it("does not depend on the blocks", async () => {
    const values = Float64Array.from(toneAt(7, 160));
    const inBlocksOf = (size) => {
      async function* blocks() {
        for (let at = 0; at < values.length; at += 2 * size)
          yield values.subarray(at, at + 2 * size);
      }
      return samplesOf({ blocks: () => resample(blocks(), 2, 1.6) });
    };
    const whole = await inBlocksOf(1e6);
    const property = fc.asyncProperty(fc.integer({ min: 1, max: 200 }), async (size) => {
      expect(await inBlocksOf(size)).toEqual(whole);
    });
    await fc.assert(property, { seed: 1, numRuns: 10 });
  });
});

describe("marks", () => {
  it("come from an EDF file's annotations, with its samples in microvolts", async () => {
    const [eeg] = simulatePerson(1, { seconds: 3 });
    const opened = await openEeg(
      await saveEdf(path("s07_a.b.edf"), eeg, { unit: "mV", size: 1000 }),
    );
    expect(opened).toMatchObject({
      person: "s07",
      unit: "uV",
      marks: [{ start: 0, end: 3, label: "closed" }],
    });
    expect((await samplesOf(opened))[77]).toBeCloseTo((await samplesOf(eeg))[77], 1);
    expect(personOf("a/b_c/night.edf")).toBe("night");
  });

  it("with no duration last until the next, unless others have one", () => {
    const events = [
      { seconds: 4, label: "b" },
      { seconds: 1, label: "a" },
    ];
    expect(marksOf(events).map(({ end }) => end)).toEqual([4, Infinity]);
    expect(marksOf([...events, { seconds: 2, duration: 1, label: "c" }])).toHaveLength(1);
  });

  it("label a window that they cover by three quarters, and a trial wins over its session", () => {
    const marks = [
      [0, 100, "session"],
      [10, 12, "trial"],
      [12, 14, "trial"],
    ].map(([start, end, label]) => ({ start, end, label }));
    const labelAt = valuesOf(marks, ({ label }) => label, 4);
    expect([12, 13, 15, 16, 102].map(labelAt)).toEqual([
      "session",
      "trial",
      "trial",
      "session",
      undefined,
    ]);
  });

  it("are on the clock of a recording with a pause, which no window spans", () => {
    const segments = [
      { sample: 0, seconds: 0 },
      { sample: 1000, seconds: 60 },
    ];
    const timeOf = clockOf({ ...withNames(["Cz"]), segments }, 500);
    expect([1000, 1100, 1499, 1500].map(timeOf)).toEqual(
      [10, undefined, undefined, 65].map((own) => own && expect.closeTo(own)),
    );
  });
});

describe("a table of labels", () => {
  const eeg = {
    ...withNames(["Cz"]),
    name: "data/b/S1_rest.edf",
    person: "S1",
    marks: [{ start: 0, end: 9, label: "own" }],
  };
  const read = async (text, target?) => {
    writeFileSync(path("table.csv"), text);
    return labelled(eeg, await openLabels(path("table.csv"), target));
  };
  const TABLE =
    'File;Subject ID;Site;Age\r\n.\\B\\s1_rest;"Zoë; Jr";Oslo;23,5\r\na/S1_rest.edf;other;Rome;1\r\n;;;\r\n';

  it.each([
    ["UTF-8", Buffer.from(`\ufeff${TABLE}`)],
    ["UTF-16", Buffer.from(`\ufeff${TABLE}`, "utf16le")],
    ["Windows-1252", Buffer.from(`sep=;\r\n${TABLE}`, "latin1")],
  ])("is read as a spreadsheet saves it, in %s", async (_, bytes) => {
    expect(await read(bytes)).toMatchObject({
      person: "Zoë; Jr",
      site: "Oslo",
      target: "Age",
      marks: [{ outcome: 23.5 }],
    });
  });

  it("may have a title, and a line break in a cell", async () => {
    const table = 'Pilot study\n\nfile,label,outcome\nS1_rest.edf,"eyes\nopen",4\n';
    expect((await read(table)).marks).toMatchObject([{ label: "eyes open", outcome: 4 }]);
    await expect(read(table.replace('open"', "open"))).rejects.toThrow("line 4 never closes");
  });

  it("gives spans, and facts by person beside a file's own labels", async () => {
    const spans = await read("file\tonset\tstage\nS1_rest.edf\t0\tW\nS1_rest.edf\t30\tN1\n");
    expect(spans.marks).toMatchObject([
      { end: 30, label: "W" },
      { start: 30, end: Infinity, label: "N1" },
    ]);
    const facts = await read("person,site,age,sex\ns1,Oslo,30,f\ns2,Rome,40,m\n");
    expect(facts).toMatchObject({ site: "Oslo", marks: [{ label: undefined }, { label: "own" }] });
    expect((await read("person,age,sex\ns1,30,f\n", "SEX")).marks).toMatchObject([{ label: "f" }]);
  });

  it.each([
    ["1,2\n3,4\n", "is not the header"],
    ["file,label\n", "no rows"],
    ["file,label\nother.edf,a\n", "no row for the file"],
    ["file,outcome\nS1_rest.edf,old\n", 'line 2 has "old"'],
    ["file,label\nS1_rest.edf,a,b\n", "more cells"],
    ["file,person\nS1_rest.edf,a\nS1_rest.edf,b\n", "more than one person"],
    ["file,start_s,end_s,label\nS1_rest.edf,5,2,a\n", "ends before it starts"],
  ])("is refused as %j", (text, message) => expect(read(text)).rejects.toThrow(message));
});

describe("a score", () => {
  it("has the AUROC of counting pairs, with ties as halves", () => {
    const rows = fc.array(
      fc.tuple(fc.integer({ min: 0, max: 5 }), fc.integer({ min: 0, max: 1 })),
      { maxLength: 30 },
    );
    const property = fc.property(rows, (drawn) => {
      const all = [...drawn, [2, 0], [3, 1]];
      const [low, high] = [0, 1].map((label) =>
        all.filter((own) => own[1] === label).map(([score]) => score),
      );
      const wins = high.flatMap((one) => low.map((other) => (Math.sign(one - other) + 1) / 2));
      const { auroc } = scoreClasses(
        ["a", "b"],
        all.map(([score]) => [5 - score, score]),
        all.map(([, label]) => label),
      );
      expect(auroc).toBeCloseTo(wins.reduce((sum, own) => sum + own) / wins.length, 12);
    });
    fc.assert(property, { seed: 1 });
  });

  it("counts only the windows that have a label, by their true one", () => {
    const values = Float64Array.of(0.9, 0.1, 0.4, 0.6, 0.5, 0.5, 0.3, 0.7);
    const output = {
      name: "out",
      times: Float64Array.of(2, 4, 5, 6),
      values: { names: ["a", "b"], length: 4, values },
    };
    const marks = [
      { start: 0, end: 4, label: "A" },
      { start: 4, end: 6, label: "b" },
    ];
    expect(scoreEeg([[output, { name: "truth", marks }]])).toMatchObject({
      windowSeconds: 2,
      confusion: [
        [1, 1],
        [0, 1],
      ],
      balancedAccuracy: 0.75,
      auroc: 1,
    });
  });
});
