// The floors of training through time on real motor cortex.
import { describe, expect, it } from "vitest";
import { meanOf } from "../../host/evaluate/metrics.ts";
import { spikeletJson } from "../support/cli.ts";
import { scratchFolder } from "../support/data.ts";
import { INDY_DAYS, otherDay, sameDay } from "../support/protocol.ts";

const folder = scratchFolder()();

describe.each([
  { floor: 0.74, bytes: 2 ** 20, flags: [] },
  { floor: 0.72, bytes: 27_144, flags: ["--hidden", "56,48"] },
])("snn --train bptt within $bytes bytes of parameters and state", ({ floor, bytes, flags }) => {
  const results = [];

  it.each(INDY_DAYS)("fits %s", { timeout: 600_000 }, (day) => {
    results.push(sameDay(folder, day, "snn", "--train", "bptt", ...flags));
    const { neurobench } = spikeletJson("bench", results.at(-1).model);
    expect(neurobench.footprint_bytes).toBeLessThanOrEqual(bytes);
  });

  it(`reaches R² ${floor}, and gains by the local rule on a later day`, () => {
    expect(meanOf(results.map(({ r2 }) => r2))).toBeGreaterThanOrEqual(floor);
    const [learning, fixed] = [["--learn"], []].map((run) =>
      otherDay(results[0].model, INDY_DAYS[2], ...run),
    );
    expect(learning).toBeGreaterThan(fixed + 0.03);
  });
});
