import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { type OpenOptions, openRecording, openTruth } from "../../host/io/open.ts";
import { targetOf } from "../../host/io/select.ts";
import { COUNTS, DIALECTS, EXPECTED, PLAIN, TIMES, VELOCITY } from "./dialects.ts";
import { expectRefusal, rowsOf, save, unlessRefused } from "./fixtures.ts";
import { ci } from "../support/tiers.ts";

const open = (content: string | Uint8Array, options?: OpenOptions) =>
  openRecording(save(content), options);

/** A table of ones under a header. */
const under = (header: string) => `${header}\n${header.replace(/[^,]+/g, "1")}\n`;

test.each(Object.entries(DIALECTS))("reads a table with %s", async (_, content) => {
  const recording = await open(content, { expected: EXPECTED });
  expect(rowsOf(recording.counts)).toEqual(COUNTS);
  expect(rowsOf(targetOf(recording))).toEqual(VELOCITY);
  expect([...(recording.times ?? [])]).toEqual(TIMES);
  expect(recording.binSeconds).toBe(0.064);
});

test("a sentence in a comment is no header", async () => {
  expect(rowsOf((await open("# counts by trial\n1 2 3\n")).counts)).toEqual([[1, 2, 3]]);
});

describe("channels", () => {
  test.each([
    ["ch0,ch1,position_x,position_y,trial,target_deg,vx,vy", "ch0,ch1"],
    ["M1_07,PMd_03,A-001,emg1,joint_2,wibble", "M1_07,PMd_03,A-001"],
    ["alpha,beta,x,y,ax,ay,Speed,trialId,hand_z", "alpha,beta"],
    ["hand_unit_1,hand_unit_2,force_0,force_1", "hand_unit_1,hand_unit_2"],
    ["time_s,101,205,317,vel_x,vel_y", "101,205,317"],
    ["0,1,2,3,4,5", "0,1,2,3,4,5"],
  ])("of %s are %s", async (header, channels) => {
    expect((await open(under(header))).counts.names.join()).toBe(channels);
  });

  test.each([
    [under("ch0,ch1,ch2,aux1"), /aux1.*--columns/],
    [under("alpha,beta,probe1"), /alpha, beta.*--columns/],
    ["alpha,beta,wibble\n1,2,0.5\n", /wibble.*--columns/],
    ["1,2,0.5\n", /no header.*--columns/],
    [under("time_s,vx,vy"), /none of its columns/],
    [under("ch0,ch0"), /two columns stand for "ch0"/],
  ])("in doubt are refused: %j", (content, message) => expectRefusal(open(content), message));

  test("are picked by name, prefix and range", async () => {
    const content = under("a1,a2,b1,b2,b3,trial,vx");
    const { counts } = await open(content, { columns: "trial, A*,b2:b3" });
    expect(counts.names).toEqual(["trial", "a1", "a2", "b2", "b3"]);
    expect((await open(content, { columns: "*" })).counts.names).not.toContain("vx");
    await expectRefusal(open(content, { columns: "c*" }), /"c\*" in --columns/);
  });

  test("beyond the model's are not dropped", async () => {
    const { counts } = await open(under("ch0,ch1,ch2,ch3"), { expected: EXPECTED });
    expect(counts.names).toHaveLength(4);
  });

  test("without a header are numbered", async () => {
    const recording = await open("1,2,0.5\n3,4,-1\n", { target: "ch2" });
    expect(recording).toMatchObject({ namedChannels: false, binSeconds: undefined });
    expect(rowsOf(recording.counts).flat()).toEqual([1, 2, 3, 4]);
    expect(rowsOf(targetOf(recording, "ch2")).flat()).toEqual([0.5, -1]);
  });
});

describe("targets", () => {
  test.each([
    ["ch0,velocity", undefined, "velocity"],
    ["ch0,velocity_10,velocity_2", undefined, "velocity_2,velocity_10"],
    ["ch0,velY,velX,velocity", undefined, "velocity_x,velocity_y"],
    ["ch0,force_left,force_right", "force", "force_left,force_right"],
    ["ch0,out1,out2", "out2,OUT1", "out2,out1"],
    ["ch0,x,y", "Position", "position_x,position_y"],
  ])("of %s with --target %s are %s", async (header, target, names) => {
    const recording = await open(under(header), { target });
    expect(targetOf(recording, target).names.join()).toBe(names);
    expect(recording.counts.names).toEqual(["ch0"]);
  });

  test("of a model are recognised under any name", async () => {
    const expected = { channelNames: ["left", "right"], targetNames: ["pitch", "yaw"] };
    const recording = await open("yaw,right,pitch,left\n1,2,3,4\n", { expected });
    expect(rowsOf(recording.counts)).toEqual([[4, 2]]);
    expect(rowsOf(targetOf(recording, "pitch,yaw"))).toEqual([[3, 1]]);
  });

  test.each(["", "NaN", "NA", "n/a", "#N/A", "null", "-inf"])("have a gap at %j", async (gap) => {
    const recording = await open(`vx,ch0,vy\n${gap},1,${gap}\n2,1,3\n`);
    expect(rowsOf(targetOf(recording)).flat()).toEqual([NaN, NaN, 2, 3]);
  });

  test("stand alone in a truth, where a row of bare separators is a gap", async () => {
    const truth = await openTruth(save("vx,vy\n,\n1,2\n,\n3,4\n,\n"), { binSeconds: 0.5 });
    expect(rowsOf(targetOf(truth)).flat()).toEqual([NaN, NaN, 1, 2, NaN, NaN, 3, 4]);
    expect([...(truth.times ?? [])]).toEqual([0, 0.5, 1, 1.5]);
  });
});

describe("time", () => {
  const timed = (name: string, time: (bin: number) => number | string) =>
    [`${name},ch0`, ...Array.from({ length: 500 }, (_, bin) => `${time(bin)},1`)].join("\n");

  test.each<[string, string, (bin: number) => number | string]>([
    ["milliseconds", "time (ms)", (bin) => bin * 64],
    ["rounding", "time", (bin) => (bin * 0.064).toFixed(2)],
    ["jitter", "t", (bin) => bin * 0.064 + 0.004 * Math.sin(bin * bin)],
    ["Unix time", "timestamp", (bin) => 1.7e9 + bin * 0.064],
    ["a pause", "time_s", (bin) => bin * 0.064 + (bin > 99 ? 30 : 0)],
  ])("gives a clean width through %s", async (_, name, time) => {
    expect((await open(timed(name, time))).binSeconds).toBe(0.064);
  });

  test("must agree with --bin", async () => {
    expect((await open(PLAIN, { binSeconds: 0.0641 })).binSeconds).toBe(0.064);
    await expectRefusal(open(PLAIN, { binSeconds: 0.05 }), /0\.064 s wide, but --bin says 0\.05/);
  });
});

test.each([
  ["ch0,ch1\n1,2\n1,\n", /line 3, column 2 \("ch1"\): an empty cell/],
  ["ch0,ch1\n1,-2\n", /line 2, column 2 .*"-2"/],
  ["ch0,ch1\n0x1F,2\n", /line 2, column 1/],
  ["ch0,ch1\n1,2\n1\n", /line 3 has 1 cell,/],
  ["ch0,ch1\n1,2,3\n", /line 1 has 2 cells but line 2 has 3/],
  ["ch0,ch1\noops,2\n1,2\n", /line 2/],
  ["1,0,oops,4\n1,2,3,4\n", /line 1, column 3/],
  ["ch0,vx\n1,2\n1,fast\n", /line 3, column 2 .*"fast"/],
  ['ch0,vx\n1,"1,234"\n', /decimal mark/],
  ["ch0;vx\n1;0,5\n1;1.234\n", /decimal mark/],
  ["t,ch0\n1,1\n0.5,1\n", /line 3.*not after/],
  ["t,ch0\n0,1\n50,1\n", /time_ms/],
  ["ch0,ch1\n", /no rows of numbers/],
])("refuses %j", (content, message) => expectRefusal(open(content), message));

ci.it("a damaged table is read or refused, and never gives a bad count", async () => {
  const contents = Object.values(DIALECTS).map((content) => Buffer.from(content));
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from(',;"\n\t #-.e')));
  const edits = fc.array(fc.tuple(fc.nat(), byte), { maxLength: 4 });
  const property = fc.asyncProperty(
    fc.constantFrom(...contents),
    edits,
    fc.nat(400),
    fc.constantFrom(undefined, EXPECTED),
    async (content, changes, length, expected) => {
      const bytes = Buffer.from(content);
      for (const [offset, value] of changes) bytes[offset % bytes.length] = value;
      const recording = await unlessRefused(open(bytes.subarray(0, length), { expected }));
      if (!recording) return;
      const { names, length: bins, values } = recording.counts;
      expect(values).toHaveLength(bins * names.length);
      expect(values.every((count) => count >= 0 && count < Infinity)).toBe(true);
      for (const target of recording.targets.values()) expect(target.length).toBe(bins);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 600 });
});
