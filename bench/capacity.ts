// The most channels of each chain that fit each device, on any input.
import {
  type Device,
  type FitOptions,
  InputError,
  VoltagePipeline,
  assess,
  fit,
  loadDevice,
  scoreSpikes,
  sort,
} from "../host/index.ts";
import { deviceNames } from "../host/deploy/devices/profile.ts";
import { tunedArray } from "../test/support/arrays.ts";
import { record } from "../test/support/sorting.ts";
import { printTable } from "./verdicts.ts";

const LADDER = [2, 4, 8, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024];
const CHAINS = [
  {
    name: "Crossings, 20 kHz",
    method: "threshold+snn",
    sampleRate: 20_000,
    unitsEach: 1,
    first: 96,
    options: {},
  },
  {
    name: "Power, 20 kHz",
    method: "threshold+snn",
    sampleRate: 20_000,
    unitsEach: 1,
    first: 96,
    options: { features: "power" },
  },
  {
    name: "`comp`, 30 kHz",
    method: "comp+snn",
    sampleRate: 30_000,
    unitsEach: 2,
    first: 32,
    options: {},
  },
] as const;
/** A sorter that sheds more than this does not count as fitting. */
const ACCURACY_MIN = 0.95;
const SECONDS = 5;

type Chain = (typeof CHAINS)[number];

/** The accuracy of its spikes, or "" if it has none, or undefined if it does not fit. */
async function tryOut(chain: Chain, device: Device, channels: number): Promise<string | undefined> {
  const { method, sampleRate, unitsEach } = chain;
  const [training, test] = [SECONDS, 2].map((seconds, seed) =>
    record(tunedArray(channels, unitsEach, { sampleRate, seconds, seed })),
  );
  const options: FitOptions = { ...chain.options, device, lean: true, hidden: [64, 32], passes: 1 };
  const model = await fit(method, training.voltage, options).catch((error) => {
    if (!(error instanceof InputError)) throw error;
  });
  if (!model || (await assess(model, device, { recording: test.voltage })).over.length > 0)
    return undefined;
  if (options.features) return "";
  const { accuracy } = scoreSpikes(
    await sort(await VoltagePipeline.load(model), test.voltage),
    test.truth,
  );
  return unitsEach > 1 && accuracy < ACCURACY_MIN ? undefined : ` (${accuracy.toFixed(3)})`;
}

/** It searches the ladder by halves. The first try is where the chain fits the smallest device. */
async function mostOf(chain: Chain, device: Device): Promise<string> {
  let [low, high, found] = [-1, LADDER.length, "none"];
  for (let step = LADDER.indexOf(chain.first); high - low > 1;) {
    const accuracy = await tryOut(chain, device, LADDER[step]);
    if (accuracy === undefined) high = step;
    else
      [low, found] = [step, `${step === LADDER.length - 1 ? "≥ " : ""}${LADDER[step]}${accuracy}`];
    step = Math.min(Math.max((low + high) >> 1, step - 2), step + 2);
  }
  return found;
}

export async function capacity(): Promise<void> {
  const rows = [["Device", ...CHAINS.map(({ name }) => name)]];
  for (const name of deviceNames()) {
    const device = await loadDevice(name);
    const row = [`\`${name}\``];
    for (const chain of CHAINS) row.push(await mostOf(chain, device));
    console.log(row.join(", "));
    rows.push(row);
  }
  printTable(rows);
}
