import { Random } from "../../../math/random.ts";
import { rounded, sumOf, times } from "../../../math/statistics.ts";
import { InputError } from "../../../model/errors.ts";
import { type PgplvmOptions, SIDE_MAX } from "../../../model/stages/pgplvm.ts";
import type { FitContext } from "../../context.ts";
import type { Decoder, Fitted } from "../../method.ts";
import { BITS, chooseNetwork } from "../../networks/options.ts";
import { integer, real } from "../../options.ts";
import { type Dataset, portsOf } from "../dataset.ts";
import { fitLatent } from "./latent.ts";
import { fitReadout } from "./readout.ts";
import { show } from "./report.ts";
import { discounted, poolOf, spikesOf } from "./spikes.ts";
import { type Filter, createFilter, gridOf, latentOutput } from "./stage.ts";
import { placesOn } from "./straighten.ts";
import { logGainsOn } from "./tuning.ts";

/** For one latent and for two. */
const DEFAULTS = [
  { side: 64, starts: 24 },
  { side: 24, starts: 16 },
];
const LATENTS = 2;
const PASSES = 4;
const SIDE_MIN = 8;
const BINS_MIN = 50;
const TIMESCALE_MAX = 3600;
/** Below this many bits a spike, the latent says next to nothing about new bins. */
const USEFUL_BITS = 0.001;

const OPTIONS = {
  latents: integer(1, DEFAULTS.length, `the hidden variables to find, ${LATENTS} by default`),
  /** pgplvm: the filter's points along each latent, a multiple of 4. */
  grid: integer(SIDE_MIN, SIDE_MAX, "the filter's points along each latent", 4),
  /** pgplvm: the first guesses at the latent's path that the fit tries. */
  starts: integer(1, 1000, "the first guesses at the latent's path to try"),
  /** pgplvm: the latent's time constant in seconds, by default learned. */
  timescale: real(
    `seconds, from one bin to ${TIMESCALE_MAX}`,
    (seconds) => seconds > 0 && seconds <= TIMESCALE_MAX,
    "the latent's time constant; by default learned",
  ),
  passes: integer(0, 1000, `the most passes that refine the best path, ${PASSES} by default`),
  ...BITS,
};

type Context = FitContext<typeof OPTIONS>;

export const pgplvm: Decoder<typeof OPTIONS> = {
  role: "decoder",
  summary: "finds one or two hidden variables and each cell's tuning to them, with no target",
  options: OPTIONS,
  isUnsupervised: true,
  fit,
  show,
};

async function fit(dataset: Dataset, context: Context): Promise<Fitted> {
  const { latents = LATENTS, passes = PASSES, timescale } = context;
  const defaults = DEFAULTS[latents - 1];
  const { grid: side = defaults.side, starts = defaults.starts } = context;
  checkDataset(dataset, context);
  const variants = variantsOf(dataset, context, latents, side);
  const options = chooseNetwork("pgplvm", variants, dataset.input.binSeconds, context);

  const pool = poolOf(dataset);
  const pooledSeconds = pool * dataset.input.binSeconds;
  const unit = spikeSizeOf(dataset);
  const spikes = discounted(spikesOf(dataset, pool), unit);
  const memory = timescale === undefined ? undefined : timescale / pooledSeconds;
  const wanted = { latents, side, starts, passes, memory, random: new Random(context.seed) };
  const latent = fitLatent(spikes, wanted, context.progress);

  const { tuning } = latent;
  const discount = rounded(unit * latent.discount, 3);
  const filter: Filter = {
    logGains: logGainsOn(gridOf(options), tuning),
    places: placesOn(gridOf(options), latent.straightening),
    means: dataset.channels.mean,
    ceiling: dataset.channels.ceiling,
    discount: discount * dataset.channels.scale,
    memory: pool * tuning.memory,
  };
  const mapped = options.hasReadout ? await fitReadout(dataset, options, filter) : undefined;
  const history = latent.heldOutBits.map((bits, pass) => [
    Math.min(pass + 1, passes),
    rounded(bits, 3),
  ]);
  const heldOutBits = history[Math.max(latent.passes - 1, 0)]?.[1];
  return {
    stage: createFilter(options, filter, mapped?.readout),
    output: mapped ? dataset.output : latentOutput(latents),
    validationR2: mapped?.validationR2 ?? NaN,
    settings: {
      latents,
      grid: options.side,
      bits: options.bits,
      timescale_s: rounded(tuning.memory * pooledSeconds, 3),
      discount,
      curve_width: rounded(tuning.inducing.kernel.width, 3),
      passes: latent.passes,
      ...(heldOutBits !== undefined && { validation_bits_per_spike: heldOutBits }),
    },
    notes: {
      history,
      ...(heldOutBits < USEFUL_BITS && {
        warnings: [
          "the latent predicts the validation bins hardly better than constant rates, so it may be noise. Give a longer recording or more channels.",
        ],
      }),
    },
  };
}

function checkDataset({ input, parts, recordings }: Dataset, { timescale }: Context): void {
  if (timescale !== undefined && timescale < input.binSeconds) {
    throw new InputError(
      `--timescale must be from one bin, ${input.binSeconds} s, to ${TIMESCALE_MAX} s, not ${timescale}.`,
    );
  }
  const bins = parts.reduce((sum, { counts }) => sum + counts.length, 0);
  if (bins < BINS_MIN) {
    throw new InputError(
      `${recordings[0].name}: pgplvm needs ${BINS_MIN} bins, and has ${bins}. Give more of the recording.`,
    );
  }
}

/** From the most accurate to the smallest. What the user gave stays. */
function variantsOf(
  dataset: Dataset,
  context: Context,
  latents: number,
  side: number,
): PgplvmOptions[] {
  const { channels, outputs } = portsOf(dataset);
  const fixed = {
    channels,
    outputs: outputs || latentOutput(latents).names.length,
    latents: latents as PgplvmOptions["latents"],
    hasReadout: outputs > 0,
  };
  const sides = context.grid === undefined ? (side - SIDE_MIN) / 4 + 1 : 1;
  const smaller = times(sides, (fewer) => ({
    ...fixed,
    side: side - 4 * fewer,
    bits: context.bits ?? 8,
  }));
  return [{ ...fixed, side, bits: context.bits ?? 32 }, ...smaller];
}

/** Rates and powers have no natural unit, so they get the one in which their variance is their mean. */
function spikeSizeOf({ channels: { scale, mean, variance } }: Dataset): number {
  return scale === 1 ? 1 : sumOf(variance) / sumOf(mean) / scale;
}
