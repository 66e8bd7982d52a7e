// `fit snn --train bptt` on the Indy days, beside a GRU.
import { meanOf } from "../../host/evaluate/metrics.ts";
import { spikeletJson } from "../../test/support/cli.ts";
import { INDY_DAYS, motorFile, otherDay, sameDay } from "../../test/support/protocol.ts";
import { printTable } from "../verdicts.ts";
import { type Summary, runPython, versionOf } from "./python.ts";
import { type Comparison, leadText } from "./results.ts";

/** The parameters and state of NeuroBench's tinyRSNN. As a --budget it must hold scratch and I/O too. */
const TINY_BYTES = 27_144;
const SIZES = [
  { flags: [], bar: 0.74 },
  { flags: ["--hidden", "56,48"], bar: 0.72, footprintMax: TINY_BYTES },
  { flags: ["--budget", String(TINY_BYTES)], bar: 0.72 },
];
const FIT_SECONDS_MAX = 300;

export function training(folder: string): Comparison[] {
  const grus = INDY_DAYS.flatMap((day) =>
    runPython<Summary>("gru.py", [motorFile(day)], `${day}.gru`),
  );
  const gru = {
    name: `GRU, PyTorch ${versionOf("torch")}`,
    accuracy: meanOf(grus.map(({ accuracy }) => accuracy)),
    workingBytes: grus[0].workingBytes,
  };
  return SIZES.map(({ flags, bar, footprintMax }) => {
    const days = INDY_DAYS.map((day) => {
      const start = performance.now();
      const result = sameDay(folder, day, "snn", "--train", "bptt", ...flags);
      return { ...result, seconds: (performance.now() - start) / 1000 };
    });
    const later = [[], ["--learn"]].flatMap((run) =>
      INDY_DAYS.slice(1).map((day) => otherDay(days[0].model, day, ...run)),
    );
    printTable([
      [...INDY_DAYS, "4 days on", "12 days on", "4, learning", "12, learning"],
      [...days.map(({ r2 }) => r2), ...later].map((r2) => r2.toFixed(3)),
    ]);
    const { neurobench } = spikeletJson(
      "bench",
      days[0].model,
      motorFile(INDY_DAYS[0]),
      "--from",
      "85%",
    );
    console.log(neurobench);
    const footprint = (neurobench as unknown as { footprint_bytes: number }).footprint_bytes;

    const accuracy = meanOf(days.map(({ r2 }) => r2));
    const seconds = Math.max(...days.map((day) => day.seconds));
    const verdicts = [
      { figure: `R² ${accuracy.toFixed(3)}`, bar: String(bar), isMet: accuracy >= bar },
      {
        figure: `${seconds.toFixed(0)} s a fit`,
        bar: `${FIT_SECONDS_MAX} s`,
        isMet: seconds < FIT_SECONDS_MAX,
      },
    ];
    if (footprintMax) {
      const figure = `${footprint.toLocaleString("en")} B of parameters and state`;
      verdicts.push({
        figure,
        bar: footprintMax.toLocaleString("en"),
        isMet: footprint <= footprintMax,
      });
    }
    return {
      work: `Indy days, \`${["--train bptt", ...flags].join(" ")}\``,
      ours: { name: "Spikelet `snn`", accuracy, workingBytes: days[0].ramBytes, verdicts },
      rivals: [{ ...gru, verdicts: [{ figure: leadText(accuracy - gru.accuracy) }] }],
    };
  });
}
