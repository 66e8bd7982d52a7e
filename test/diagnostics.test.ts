import { describe, expect, it } from "vitest";
import { loadModel } from "../host/io/files/models.ts";
import { countersSince, diagnose } from "../host/model/diagnostics.ts";
import type { Model } from "../host/model/model.ts";
import { leastBlock } from "../host/model/plan.ts";

const RUN = { source: "day2", frames: 1e4, outputs: 100, isFrozen: false, hasOneLabel: false };

const stored = (name: string) => loadModel(`test/fixtures/v1-${name}.spikelet`);

/** A copy in which every element of some tensors has changed. They are named as counters are. */
function changed(model: Model, changes: Record<string, (value: number) => number>): Model {
  const copy = structuredClone(model);
  for (const [name, change] of Object.entries(changes)) {
    const [method, ...path] = name.split(".");
    const stage = copy.stages.find((own) => own.method === method);
    const data = stage?.tensors[path.join(".")].data as Float32Array;
    data.set(data.map(change));
  }
  return copy;
}

function warningsAfter(model: Model, counter: string, count: number, run = {}): string[] {
  const after = changed(model, { [counter]: (value) => value + count });
  expect(countersSince(model, after)[counter]).toBe(count);
  return diagnose(model, after, { ...RUN, ...run });
}

describe("a run's warnings", () => {
  it("name a limit that is reached in more than 1% of the bins", async () => {
    const model = await stored("kalman");
    expect(warningsAfter(model, "kalman.saturated", 100)).toEqual([]);
    expect(warningsAfter(model, "kalman.saturated", 101)).toEqual([
      "bounds were hit often: kalman.saturated 101. See docs/commands.md.",
    ]);
  });

  it("let only a network that was trained through time saturate its hidden cells", async () => {
    const [lean, trained] = await Promise.all(["snn-lean", "snn-bptt"].map(stored));
    expect(warningsAfter(lean, "snn.first.saturated", 5000)).toHaveLength(1);
    expect(warningsAfter(trained, "snn.first.saturated", 5000)).toEqual([]);
    expect(warningsAfter(trained, "snn.output.saturated", 5000)).toHaveLength(1);
  });

  it("count a sorter's limits by the hop, and leave out its routine ones", async () => {
    const model = await stored("hmm");
    const most = Math.floor(RUN.frames / leastBlock(model.stages) / 100);
    expect(warningsAfter(model, "hmm.search.crowded", most)).toEqual([]);
    expect(warningsAfter(model, "hmm.search.crowded", 50 * most).join()).toMatch(/crowded/);
    expect(warningsAfter(model, "hmm.search.unmerged", 50 * most)).toEqual([]);
  });

  it("tell of blanking, and of noise that has changed", async () => {
    const model = await stored("hmm");
    expect(warningsAfter(model, "frontend.whitening.blanked", 1e6)).toEqual([
      expect.stringMatching(/^100% of the signal was blanked.*--scale/),
    ]);
    const noisy = changed(model, { "frontend.groups.levelsQ16": (level) => 2 * level });
    expect(diagnose(model, noisy, RUN)).toEqual([expect.stringMatching(/2\.0 times the model's/)]);
  });

  it("go on when a run is so long that a counter stops", async () => {
    const [sorter, kalman] = await Promise.all(["hmm", "kalman"].map(stored));
    const stopped = (model: Model, counter: string) => {
      const [before, after] = [0, 2 ** 32 - 1].map((count) =>
        changed(model, { [counter]: () => count }),
      );
      return diagnose(before, after, { ...RUN, frames: 1e12 });
    };
    expect(stopped(sorter, "frontend.whitening.blanked").join()).toMatch(/^at least 0.429% of/);
    expect(stopped(kalman, "kalman.saturated").join()).toMatch(/kalman.saturated 4294967295/);
  });

  it("say nothing of a restorer's missing units", async () => {
    expect(warningsAfter(await stored("multilayer"), "frontend.whitening.blanked", 9)).toEqual([]);
  });

  it("tell of a mean that most windows cannot reach", async () => {
    const model = await stored("gopsa");
    expect(warningsAfter(model, "gopsa.unreached", 50, { frames: 10 })).toEqual([]);
    expect(warningsAfter(model, "gopsa.unreached", 51, { frames: 10 })).toEqual([
      expect.stringMatching(/no transport reaches/),
    ]);
  });

  it("tell of a normaliser that follows a recording with one label", async () => {
    const fitted = await stored("psdnorm-bandpower");
    const [following, fixed] = [100, 0].map((span) =>
      changed(fitted, { "psdnorm.normaliser.span": () => span }),
    );
    const run = { ...RUN, hasOneLabel: true };
    expect(diagnose(following, following, run).join()).toMatch(/day2 stays in one state/);
    expect(diagnose(following, following, RUN)).toEqual([]);
    expect(diagnose(following, following, { ...run, isFrozen: true })).toEqual([]);
    expect(diagnose(fixed, fixed, run)).toEqual([]);
  });
});
