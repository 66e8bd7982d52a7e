// The time of a fit beside that of the first release.
import { execFileSync } from "node:child_process";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { medianOf, times } from "../host/math/statistics.ts";
import { CLI } from "../test/support/cli.ts";
import { DATA } from "../test/support/protocol.ts";
import { askPeer } from "./cells.ts";
import { buildRelease } from "./release.ts";
import { judge, printTable } from "./verdicts.ts";

export async function fitSpeed(folder: string): Promise<void> {
  const released = buildRelease();
  const [tetrode, array] = ["tetrode", "array"].map((name) => join(folder, name));
  for (const ending of [".npz", ".truth.csv"])
    copyFileSync(join(DATA, `sorting/tetrode${ending}`), tetrode + ending);
  const probes = [{ stem: array, channels: 384, units: 240, seconds: 10, seed: 101, drift: 0 }];
  const [peerSeconds] = askPeer({ sort: [tetrode], probes });

  const jobs = [
    { what: "`comp`, 60 s of a tetrode", bar: 3, runs: 5, args: ["comp", `${tetrode}.npz`] },
    { what: "`hmm`, 60 s of a tetrode", bar: 3, runs: 5, args: ["hmm", `${tetrode}.npz`] },
    {
      what: "`wiener`, 16 minutes of 96 channels",
      bar: 10,
      runs: 5,
      args: ["wiener", join(DATA, "motor/indy_20160411_01.npz")],
    },
    {
      what: "`comp`, 10 s of 384 channels",
      bar: 4,
      runs: 1,
      args: ["comp", `${array}.npz`, "--probe", `${array}.probe.json`],
    },
  ];
  const rows = jobs.map(({ what, bar, runs, args }) => {
    const secondsOf = (cli: string): number => {
      const command = [cli, "fit", ...args, "-o", join(folder, "fitted"), "--json"];
      return JSON.parse(
        execFileSync(process.execPath, command, { encoding: "utf8", stdio: "pipe" }),
      ).fit_s;
    };
    const pairs = times(runs, () => [join(released, "dist/cli.js"), CLI].map(secondsOf));
    const [before, now] = [0, 1].map((at) => medianOf(pairs.map((pair) => pair[at])));
    judge(
      `fit ${what}`,
      `${(before / now).toFixed(2)} times as fast`,
      String(bar),
      before / now >= bar,
    );
    return [what, before.toFixed(2), now.toFixed(2)];
  });
  printTable([
    ["Fit", "The first release, s", "Now, s"],
    ...rows,
    ["MountainSort5, the tetrode", "", peerSeconds.toFixed(2)],
  ]);
}
