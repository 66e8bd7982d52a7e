// The cursor over simulated days and on a real session, and the safeguards on real recordings.
import {
  type DaysOptions,
  calibrateCursor,
  scheduleOf,
} from "../firmware-sim/implant/days/days.ts";
import { liveDays } from "../firmware-sim/implant/days/live.ts";
import { startPlain } from "../firmware-sim/implant/reaches.ts";
import { meanOf } from "../host/evaluate/metrics.ts";
import {
  type Model,
  Pipeline,
  fit,
  openRecording,
  planMemory,
  selectRange,
} from "../host/index.ts";
import { Random } from "../host/math/random.ts";
import { Desk, calibrationOf } from "../test/support/cursor.ts";
import { afterRest, bestTuned, monkeyCursor, r2Of, withBursts } from "../test/support/hazards.ts";
import { INDY_DAYS, motorFile } from "../test/support/protocol.ts";
import { judge, printTable } from "./verdicts.ts";

/** None of them was used in choosing the defaults. */
const SEEDS = Array.from({ length: 10 }, (_, index) => 201 + index);
const USUAL = { counts: true, budget: "128KiB" };

const spanOf = (values: number[], digits = 2): string =>
  [Math.min(...values), Math.max(...values)].map((value) => value.toFixed(digits)).join(" to ");

/** For each seed: the first day, the mean of the last five, and the worst. */
async function daysOf(
  options: DaysOptions,
  seeds: number[],
): Promise<{ first: number[]; last: number[]; worst: number; bytes: number }> {
  const runs: number[][] = [];
  let model: Model | undefined;
  for (const seed of seeds) {
    model = await calibrateCursor({ ...options, seed });
    const days = await liveDays(
      await startPlain(model),
      scheduleOf({ ...options, seed }),
      () => {},
    );
    runs.push(days.map(({ seconds }) => seconds));
  }
  return {
    first: runs.map(([first]) => first),
    last: runs.map((days) => meanOf(days.slice(-5))),
    worst: Math.max(...runs.flat()),
    bytes: planMemory(model as Model).ramBytes,
  };
}

export async function cursorDays(): Promise<void> {
  const rows: (string | number)[][] = [
    ["Decoder", "Told", "Bytes", "First day", "Days 56 to 60", "Worst day"],
  ];
  for (const decoder of ["snn", "wiener"] as const) {
    for (const observe of ["selections", "goals"] as const) {
      const { first, last, worst, bytes } = await daysOf(
        { ...USUAL, days: 60, decoder, observe },
        SEEDS,
      );
      rows.push([`\`${decoder}\``, observe, bytes, spanOf(first), spanOf(last), worst.toFixed(2)]);
      const bar = observe === "goals" ? 1.65 : 1.8;
      judge(
        `${decoder} on ${observe}, days 56 to 60`,
        spanOf(last),
        `${bar} s`,
        Math.max(...last) <= bar,
      );
      judge(`${decoder} on ${observe}, the worst day`, worst.toFixed(2), "2.2 s", worst <= 2.2);
    }
  }
  printTable(rows);
}

const STRAINS: Record<string, Partial<DaysOptions>> = {
  "`--noise 0.1`": { noise: 0.1 },
  "`--noise 0.25`": { noise: 0.25 },
  "`--delay 300ms`": { delaySeconds: 0.3 },
  "`--delay 500ms`": { delaySeconds: 0.5 },
  "`--stability 0.8`": { stability: 0.8 },
  "`--stability 0.6`": { stability: 0.6 },
  "`--day 1min`": { daySeconds: 60 },
};

export async function cursorLimits(): Promise<void> {
  const rows = [["Change", "`snn`", "`wiener`"]];
  for (const [name, strain] of Object.entries(STRAINS)) {
    const row = [name];
    for (const decoder of ["snn", "wiener"] as const)
      row.push(
        spanOf((await daysOf({ ...USUAL, days: 15, decoder, ...strain }, SEEDS.slice(0, 3))).last),
      );
    rows.push(row);
  }
  printTable(rows);
  for (const detector of ["comp", "threshold"] as const) {
    const { first, last } = await daysOf({ days: 10, detector }, SEEDS.slice(0, 1));
    console.log(
      `${detector}+snn from voltage: ${first[0].toFixed(2)} s on the first day, and ${last[0].toFixed(2)} on days 6 to 10`,
    );
  }
}

export async function safeguards(): Promise<void> {
  for (const method of ["snn", "wiener"] as const) {
    const rOf = await monkeyCursor(method);
    const each = (observe: "selections" | "nothing"): Promise<number[]> =>
      Promise.all(SEEDS.map((seed) => rOf(seed, observe)));
    const [selected, untold] = [await each("selections"), await each("nothing")];
    const figure = `${spanOf(selected, 3)}; ${spanOf(untold, 3)} if told nothing; ${(await rOf(undefined, "selections")).toFixed(3)} undisturbed`;
    judge(
      `${method} --cursor, the monkey's session`,
      figure,
      "0.85",
      Math.min(...selected) >= 0.85,
    );
  }

  for (const day of INDY_DAYS) {
    const whole = await openRecording(motorFile(day));
    const [training, test] = [
      selectRange(whole, { until: "85%" }),
      selectRange(whole, { from: "85%" }),
    ];
    const ranked = bestTuned(training);
    for (const method of ["snn", "wiener", "kalman"] as const) {
      const model = await fit(method, training);
      const clean = await r2Of(model, test);
      const worstOf = async (
        choose: (seed: number, at: number) => number[],
        hertz?: number,
      ): Promise<number> =>
        clean -
        Math.min(
          ...(await Promise.all(
            SEEDS.map((seed, at) => r2Of(model, withBursts(test, choose(seed, at), seed, hertz))),
          )),
        );
      const others = (seed: number): number[] =>
        new Random(seed).shuffle(ranked.slice(1)).slice(0, 3);
      const [one, four] = [
        await worstOf((_, at) => [ranked[at]]),
        await worstOf((seed) => [ranked[0], ...others(seed)]),
      ];
      const faint = await worstOf((_, at) => [ranked[at]], 100);
      judge(
        `${method}, ${day}, R² ${clean.toFixed(3)}: the loss to one noisy channel`,
        `${one.toFixed(3)}, and ${faint.toFixed(3)} at 100 Hz`,
        "0.05",
        one <= 0.05,
      );
      judge(`${method}, ${day}: the loss to four`, four.toFixed(3), "0.07", four <= 0.07);
      if (method !== "snn") continue;
      const [usual, frozen] = [
        await afterRest(model, whole, test, false),
        await afterRest(model, whole, test, true),
      ];
      judge(
        `snn, ${day}: R² after a rest`,
        `${usual.r2.toFixed(3)}, and ${frozen.r2.toFixed(3)} frozen`,
        "within 0.05",
        usual.r2 >= frozen.r2 - 0.05,
      );
      judge(
        `snn, ${day}: the most drift in 30 s of rest`,
        `${usual.driftMm.toFixed(1)} mm`,
        "10 mm",
        usual.driftMm < 10,
      );
    }
  }

  const ratios = [];
  for (const seed of SEEDS) {
    const model = await fit("snn", calibrationOf(seed, 180), { budget: "128KiB" });
    const timeOf = async (frozen: boolean): Promise<number> =>
      new Desk(seed).use(await Pipeline.load(model, { frozen }), 300, "nothing");
    ratios.push((await timeOf(false)) / (await timeOf(true)));
  }
  judge(
    "plain snn's first day in closed loop, over frozen",
    `${spanOf(ratios)}, mean ${meanOf(ratios).toFixed(2)}`,
    "1.1",
    Math.max(...ratios) <= 1.1,
  );
}
