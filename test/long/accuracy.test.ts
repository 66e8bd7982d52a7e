// Floors on real motor cortex, through the command line, with one set of defaults.
import { beforeAll, describe, expect, it } from "vitest";
import { Pipeline, loadModel, openRecording, selectRange } from "../../host/index.ts";
import { meanOf, meanR2 } from "../../host/evaluate/metrics.ts";
import { ReferenceSnn } from "../reference/snn.ts";
import { scratchFolder, velocityOf } from "../support/data.ts";
import { INDY_DAYS, type Result, motorFile, otherDay, sameDay } from "../support/protocol.ts";

const folder = scratchFolder()();
const onIndy = (method: string, ...flags: string[]) =>
  INDY_DAYS.map((day) => sameDay(folder, day, method, ...flags));
const meanScore = (results: Result[]) => meanOf(results.map(({ r2 }) => r2));

describe("on public recordings", () => {
  let standard: Result[];
  beforeAll(() => {
    standard = onIndy("snn");
  });

  it("snn reaches R² 0.65 within 1 MiB", () => {
    expect(meanScore(standard)).toBeGreaterThanOrEqual(0.65);
    expect(standard[0].ramBytes).toBeLessThanOrEqual(2 ** 20);
  });

  it("snn reaches R² 0.63 within 64 KiB, and still learns", () => {
    const small = onIndy("snn", "--budget", "64KiB");
    expect(meanScore(small)).toBeGreaterThanOrEqual(0.63);
    expect(small[0].ramBytes).toBeLessThanOrEqual(2 ** 16);
    expect(otherDay(small[0].model, INDY_DAYS[2], "--learn")).toBeGreaterThanOrEqual(0.53);
  });

  it.each([
    [INDY_DAYS[1], 0.68, 0.54],
    [INDY_DAYS[2], 0.53, 0.4],
  ])(
    "snn carries over to %s: R² %f learning, and %f with no labels",
    (day, learning, unlabelled) => {
      expect(otherDay(standard[0].model, day, "--learn")).toBeGreaterThanOrEqual(learning);
      expect(otherDay(standard[0].model, day)).toBeGreaterThanOrEqual(unlabelled);
    },
  );

  it.each([false, true])("snn is within 0.01 of float64, with learning %s", async (learn) => {
    const gaps = [];
    for (const [index, day] of INDY_DAYS.entries()) {
      const model = await loadModel(standard[index].model);
      const test = selectRange(await openRecording(motorFile(day)), { from: "85%" });
      const [integer, float] = [await Pipeline.load(model), new ReferenceSnn(model)].map(
        (decoder) =>
          meanR2(
            decoder.process(test.counts.values, learn ? velocityOf(test) : undefined),
            velocityOf(test),
            2,
          ),
      );
      gaps.push(integer - float);
    }
    expect(Math.abs(meanOf(gaps))).toBeLessThanOrEqual(0.01);
  });

  it.each([
    ["wiener", 0.53],
    ["kalman", 0.32],
  ])("%s reaches R² %f", (method, floor) => {
    expect(meanScore(onIndy(method))).toBeGreaterThanOrEqual(floor);
  });

  it.each(["mihili_20140218"])("snn beats wiener on %s", (day) => {
    expect(sameDay(folder, day, "snn").r2).toBeGreaterThan(sameDay(folder, day, "wiener").r2);
  });
});
