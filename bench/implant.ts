// The closed loop over ten seeds, and the Cortex-M4's counts of instructions.
import { join } from "node:path";
import { meanSeconds, stretchesOf } from "../firmware-sim/implant/summary.ts";
import { emulate } from "../host/deploy/benchmarks/emulate.ts";
import { summariseTimes } from "../host/deploy/benchmarks/timing.ts";
import { workloadOf } from "../host/deploy/export/workload.ts";
import {
  type Model,
  type Recording,
  type SimulateOptions,
  type Simulation,
  type Voltage,
  fit,
  openRecording,
  planMemory,
  selectRange,
  simulate,
} from "../host/index.ts";
import { deviceRamOf } from "../host/model/device.ts";
import { total } from "../host/model/stages/options.ts";
import { calibrationOf } from "../test/support/cursor.ts";
import { DATA } from "../test/support/protocol.ts";
import { openSet } from "../test/support/sorting.ts";
import type { Comparison } from "./peers/results.ts";
import { judge, printTable } from "./verdicts.ts";

const SEEDS = Array.from({ length: 10 }, (_, index) => 101 + index);
const SLOWNESS_MAX = 1.15;
const CASES: Record<string, SimulateOptions> = {
  "remap, 95%": { counts: true },
  "drift, λ = 0.25": { counts: true, scenario: "drift" },
  "drift, λ = 0.5": { counts: true, scenario: "drift", intensity: 0.5 },
  "dropout, 90%": { counts: true, scenario: "dropout" },
  "remap, 95%, from voltage": {},
};

export async function closedLoop(): Promise<void> {
  const rows = [];
  for (const [name, options] of Object.entries(CASES)) {
    const runs: Simulation[] = [];
    for (const seed of SEEDS) runs.push(await simulate({ ...options, seed }));
    const stretches = stretchesOf(runs[0]);
    const meansOf = (decoder: keyof Simulation["reaches"]): number[] =>
      stretches.map(
        (stretch) =>
          total(runs.map(({ reaches }) => meanSeconds(reaches[decoder], stretch))) / runs.length,
      );
    const [snn, kalman, perfect] = [meansOf("snn"), meansOf("kalman"), meansOf("perfect")];
    if (rows.length === 0) {
      rows.push(["After reach 100", ...stretches.map(({ label }) => label)]);
      rows.push(["Perfect decoder", ...perfect.map((seconds) => seconds.toFixed(2))]);
    }
    rows.push([name, ...snn.map((own, at) => `${own.toFixed(2)} / ${kalman[at].toFixed(2)}`)]);
    stretches.forEach(({ name: stretch, label }, at) => {
      if (options.scenario || (stretch !== "learned" && stretch !== "recovering")) return;
      const slowness = snn[at] / perfect[at];
      judge(
        `${name}, reaches ${label}, over perfect`,
        slowness.toFixed(3),
        String(SLOWNESS_MAX),
        slowness <= SLOWNESS_MAX,
      );
    });
  }
  printTable(rows);
}

const STEP_INSTRUCTIONS = { mean: 70_000, worst: 90_000 };

export async function cortexM4(): Promise<void> {
  const day = await openRecording(join(DATA, "motor/indy_20160407_02.npz"));
  const rows: (string | number)[][] = [
    [
      "Model",
      "Code",
      "RAM linked / planned",
      "Stack",
      "Decoding: mean / worst",
      "Learning: mean / worst",
    ],
  ];
  const measure = async (
    name: string,
    model: Model,
    input: Recording | Voltage,
  ): Promise<{ mean: number; worst: number; codeBytes: number }> => {
    const plan = planMemory(model);
    const workload = await workloadOf(model, input);
    const runs = [
      await emulate(model, workload.requests(false)),
      await emulate(model, workload.requests(true)),
    ];
    const counts = runs.map(({ instructions }) =>
      [total(instructions) / instructions.length, Math.max(...instructions)].map((count) =>
        Math.round(count / plan.block),
      ),
    );
    const { codeBytes, ramBytes, stackBytes } = runs[1];
    const error = Math.abs(deviceRamOf(plan) / ramBytes - 1);
    judge(`${name}, planned RAM off by`, `${(100 * error).toFixed(2)}%`, "2%", error <= 0.02);
    rows.push([
      name,
      codeBytes,
      `${ramBytes} / ${deviceRamOf(plan)}`,
      stackBytes,
      ...counts.map((pair) => pair.join(" / ")),
    ]);
    return { mean: counts[1][0], worst: counts[1][1], codeBytes };
  };

  const decoder = await fit("snn", selectRange(day, { until: "85%" }), { budget: "64KiB" });
  const snn = await measure("`snn --budget 64KiB`", decoder, selectRange(day, { from: "85%" }));
  for (const step of ["mean", "worst"] as const) {
    const most = STEP_INSTRUCTIONS[step];
    judge(`snn, the ${step} learning step`, String(snn[step]), String(most), snn[step] <= most);
  }
  judge("snn, bytes of code", String(snn.codeBytes), "49,152", snn.codeBytes <= 49_152);
  const [training, test] = [selectRange(day, { until: "85%" }), selectRange(day, { from: "85%" })];
  for (const method of ["wiener", "kalman"] as const)
    await measure(`\`${method}\``, await fit(method, training), test);
  const calibration = calibrationOf(1, 180);
  for (const [method, budget] of [
    ["snn", "128KiB"],
    ["snn", "64KiB"],
    ["wiener", "32KiB"],
  ] as const) {
    const cursor = await fit(method, calibration, { cursor: true, budget });
    await measure(`\`${method} --cursor --budget ${budget}\``, cursor, calibration);
  }
  for (const [method, set] of [
    ["comp", "easy_n10"],
    ["comp", "easy_n20"],
    ["comp", "easy_n30"],
    ["hmm", "easy_n10"],
  ] as const) {
    const { voltage } = await openSet(set);
    const { mean } = await measure(
      `\`${method}\`, \`${set}\``,
      await fit(method, voltage),
      voltage,
    );
    if (method === "comp" && set === "easy_n10")
      judge("comp, a sample while it learns", String(mean), "300", mean <= 300);
  }
  printTable(rows);
}

/** On bins that it was not fitted on. */
export async function cortexM4Step(): Promise<Comparison> {
  const day = await openRecording(join(DATA, "motor/indy_20160407_02.npz"));
  const model = await fit("snn", selectRange(day, { until: "85%" }), { budget: "64KiB" });
  const workload = await workloadOf(model, selectRange(day, { from: "85%" }));
  const { instructions } = await emulate(model, workload.requests(true));
  const { meanUs: mean, p99Us: p99, worstUs: worst } = summariseTimes(instructions);
  const verdicts = Object.entries({ mean, p99, worst }).map(([name, count]) => ({
    figure: `${name} ${Math.round(count).toLocaleString("en")}`,
    ...(name !== "p99" && {
      bar: STEP_INSTRUCTIONS[name as keyof typeof STEP_INSTRUCTIONS].toLocaleString("en"),
      isMet: count <= STEP_INSTRUCTIONS[name as keyof typeof STEP_INSTRUCTIONS],
    }),
  }));
  return {
    work: "Instructions of a learning step on an emulated Cortex-M4",
    ours: {
      name: "Spikelet `snn --budget 64KiB`",
      workingBytes: planMemory(model).ramBytes,
      verdicts,
    },
    rivals: [],
  };
}
