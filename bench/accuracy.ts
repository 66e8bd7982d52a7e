// The SNN's accuracy, for docs/results.md. Their floors are tests; this prints the figures.
import { openRecording } from "../host/index.ts";
import { meanOf } from "../host/evaluate/metrics.ts";
import { trainBoth } from "../test/reference/train-both.ts";
import {
  INDY_DAYS,
  OTHER_ANIMALS,
  motorFile,
  otherDay,
  sameDay,
} from "../test/support/protocol.ts";
import { judge, printTable } from "./verdicts.ts";

const DECODERS = [["snn"], ["snn", "--budget", "64KiB"], ["snn", "--rule", "paper"], ["wiener"]];
const REFERENCE_PASSES = 16;

function withMean(scores: number[]): string[] {
  return [...scores, meanOf(scores)].map((r2) => r2.toFixed(3));
}

export async function accuracy(folder: string): Promise<void> {
  const results = DECODERS.slice(0, 3).map(([method, ...flags]) =>
    INDY_DAYS.map((day) => sameDay(folder, day, method, ...flags)),
  );
  printTable([
    ["Decoder", "RAM", ...INDY_DAYS, "Mean"],
    [DECODERS[2].join(" "), results[2][0].ramBytes, ...withMean(results[2].map(({ r2 }) => r2))],
  ]);

  const later = INDY_DAYS.slice(1);
  const across = (index: number, ...flags: string[]): string[] => [
    [...DECODERS[index], "/ run", ...flags].join(" "),
    ...later.map((day) => otherDay(results[index][0].model, day, ...flags).toFixed(3)),
  ];
  printTable([
    [`Fitted on ${INDY_DAYS[0]}`, ...later],
    ...[0, 1, 2].map((index) => across(index, "--learn")),
    across(0, "--frozen"),
  ]);

  const others = [DECODERS[0], DECODERS[1], DECODERS[3]];
  printTable([
    ["Recording", ...others.map((decoder) => decoder.join(" "))],
    ...OTHER_ANIMALS.map((day) => [
      day,
      ...others.map(([method, ...flags]) => sameDay(folder, day, method, ...flags).r2.toFixed(3)),
    ]),
  ]);

  const pairs = [];
  for (const day of INDY_DAYS) {
    pairs.push(
      await trainBoth(
        await openRecording(motorFile(day)),
        { rule: "lean", hidden: [256, 128] },
        REFERENCE_PASSES,
      ),
    );
  }
  const [integer, float] = [pairs.map((pair) => pair.integer), pairs.map((pair) => pair.float)];
  printTable([
    ["Trained from random weights", ...INDY_DAYS, "Mean"],
    ["integer", ...withMean(integer)],
    ["float64", ...withMean(float)],
  ]);
  const gap = meanOf(integer) - meanOf(float);
  judge("integer minus float64", `${gap.toFixed(4)} R²`, "within 0.01", Math.abs(gap) <= 0.01);
}
