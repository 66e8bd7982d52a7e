// The methods for EEG on 19 channels: bytes and speed, with gopsa beside pyRiemann.
import { EegPipeline, type Model, fit, planMemory, selectEeg } from "../host/index.ts";
import type { Engine } from "../host/runtime/machine.ts";
import { samplesOf, simulatePerson, times } from "../test/support/eeg.ts";
import { runAlone } from "./peers/python.ts";
import { processorSeconds } from "./race.ts";
import { smallestDevice } from "./smallest-device.ts";
import { judge, printTable } from "./verdicts.ts";

const [CHANNELS, RATE, SECONDS, REPEATS, KIB] = [19, 160, 120, 5, 1024];
const BANDS = [
  [4, 8],
  [8, 13],
  [13, 30],
] as const;
// Training changes neither size nor speed, so the networks have none.
const CONTENDERS = [
  { method: "psdnorm", options: {}, speed: 1000, bytes: 8 * KIB },
  { method: "psdnorm", options: { taps: 9 } },
  { method: "bandpower", options: { bands: BANDS } },
  { method: "usleep", options: { passes: 0 } },
  { method: "gopsa", options: { bands: BANDS }, speed: 200 },
  { method: "tokenizer", options: { passes: 0 } },
  { method: "codebrain", options: { passes: 0, pretrainPasses: 0 }, speed: 50, bytes: 256 * KIB },
] as const;

export async function eegSpeed(): Promise<void> {
  const shape = { sampleRate: RATE, channelNames: times(CHANNELS, (at) => `E${at}`) };
  const training = [1, 2].flatMap((seed) => simulatePerson(seed, { ...shape, seconds: 15 }));
  const [eeg] = simulatePerson(3, { ...shape, seconds: SECONDS });
  const samples = await samplesOf(eeg);
  const rows = [];
  for (const { method, options, ...bars } of CONTENDERS) {
    const model = await fit(method, training, options);
    const { ramBytes } = planMemory(model);
    const [simd, scalar] = [
      await speedOf(model, "simd", samples),
      await speedOf(model, "scalar", samples),
    ];
    if ("speed" in bars)
      judge(`${method}, times real time`, simd.toFixed(0), String(bars.speed), simd >= bars.speed);
    if ("bytes" in bars)
      judge(`${method}, bytes`, String(ramBytes), String(bars.bytes), ramBytes <= bars.bytes);
    const { device, millions } = await smallestDevice(model, selectEeg(eeg, { until: "10s" }));
    rows.push([
      `\`${method}${"taps" in options ? ` --taps ${options.taps}` : ""}\``,
      ramBytes.toLocaleString("en"),
      `${simd.toFixed(0)} / ${scalar.toFixed(0)}`,
      millions.toPrecision(2),
      device,
    ]);
  }
  printTable([
    ["Method", "Bytes", "× real time, SIMD / scalar", "Cortex-M4 MIPS", "Smallest device"],
    ...rows,
  ]);

  const question = { samples: [...samples], channels: CHANNELS, rate: RATE, bands: BANDS };
  const { version, whole, streamed } = runAlone<{
    version: string;
    whole: number;
    streamed: number;
  }>("covariances.py", "requirements-pyriemann.txt", question);
  printTable([
    ["Covariance features", "× real time"],
    [`pyRiemann ${version}, a second at a time`, (SECONDS / streamed).toFixed(0)],
    [`pyRiemann ${version}, the whole recording at once`, (SECONDS / whole).toFixed(0)],
  ]);
}

/** From floats to outputs, a second at a time: the best of some passes, in processor time. */
async function speedOf(model: Model, engine: Engine, samples: Float64Array): Promise<number> {
  const pipeline = await EegPipeline.load(model, { engine, block: RATE });
  const second = RATE * CHANNELS;
  const passes = times(REPEATS, () => {
    const before = processorSeconds();
    for (let at = 0; at < samples.length; at += second)
      pipeline.push(samples.subarray(at, at + second));
    return processorSeconds() - before;
  });
  return SECONDS / Math.min(...passes);
}
