// Makes a model of a NIR graph.
import { basename } from "node:path";
import packageJson from "../../../package.json" with { type: "json" };
import { mean } from "../../math/statistics.ts";
import type { CountsInput } from "../../model/ends.ts";
import { InputError } from "../../model/errors.ts";
import type { CountsModel } from "../../model/model.ts";
import { validateModel } from "../../model/validate.ts";
import { axisNames, defaultChannelNames } from "../names.ts";
import { DEFAULT_TARGET } from "../options.ts";
import { type Recording, columnOf } from "../recording.ts";
import { DEFAULT_BIN_SECONDS } from "../voltage/binning.ts";
import { USUAL_STEP_SECONDS, isFromSnnTorch } from "./cells.ts";
import { readGraph } from "./graph.ts";
import { RESETS, type Reading, networkOf } from "./network.ts";
import { type Counting, quantise } from "./quantise.ts";

const WHOLE_COUNTS: Counting = { scale: 1, ceiling: 255 };
/** The largest of a recording's values takes up to this many levels, and four times that is believed. */
const LEVELS = 2048;

export interface NirImportOptions extends Partial<Reading> {
  /** The size of a weight: 32 by default, or 16. */
  readonly bits?: number | undefined;
  readonly binSeconds?: number | undefined;
  readonly target?: string | undefined;
}

/** `example` gives the model its names, its bin width and the range of its input. */
export async function importNir(
  path: string,
  options: NirImportOptions,
  example?: Recording,
): Promise<{ model: CountsModel; warnings: string[] }> {
  const graph = await readGraph(path);
  const { dt: [dt] = [], reset: [notedReset] = [], target: [notedTarget] = [] } = graph.metadata;
  const notedStep = Number(dt) > 0 ? Number(dt) : undefined;
  const step = options.step ?? notedStep ?? USUAL_STEP_SECONDS;
  const reset = options.reset ?? RESETS.find((name) => name === notedReset);
  const { bits = 32, potential = false } = options;
  const reading = { step, reset: reset ?? "nir", potential };
  if (!(step > 0 && RESETS.includes(reading.reset) && [16, 32].includes(bits)))
    throw new InputError(
      `Give a --step above 0, --bits 16 or 32, and a --reset among ${RESETS.join(", ")}.`,
    );
  const network = networkOf(path, graph, reading);
  const [channels, outputs] = [network.sources[0].width, network.readout.cells.length];
  if (example && example.counts.names.length !== channels)
    throw new InputError(
      `${example.name}: it has ${example.counts.names.length} channels, but ${path} takes ${channels}. Choose them with --columns.`,
    );

  const counting = example ? countingOf(example) : WHOLE_COUNTS;
  const { stage, deviation } = quantise(network, counting, bits === 32);
  const binSeconds = options.binSeconds ?? example?.binSeconds ?? notedStep;
  const target = options.target ?? String(notedTarget ?? DEFAULT_TARGET);
  const namesOf = (
    count: number,
    ...lists: (readonly unknown[] | undefined)[]
  ): string[] | undefined => lists.find((list) => list?.length === count)?.map(String);
  const input: CountsInput = {
    kind: "counts",
    channelNames:
      namesOf(channels, example?.counts.names, graph.metadata.channel_names) ??
      defaultChannelNames(channels),
    binSeconds: binSeconds ?? DEFAULT_BIN_SECONDS,
    scale: counting.scale,
    meanCounts: Array.from({ length: channels }, (_, channel) =>
      example ? mean(columnOf(example.counts, channel)) : 1,
    ),
  };
  const names =
    namesOf(outputs, example?.targets.get(target)?.names, graph.metadata.output_names) ??
    axisNames("output", outputs);
  const model: CountsModel = {
    input,
    output: { kind: "values", target, names, mean: network.readout.offsets, deviation },
    stages: [stage],
    provenance: {
      spikelet: packageJson.version,
      graph: basename(path),
      settings: { ...reading, bits },
    },
  };
  validateModel(model, path);

  const isSnnTorch = isFromSnnTorch(graph.nodes);
  const warnings = [
    binSeconds === undefined &&
      `a step is taken to be a bin of ${DEFAULT_BIN_SECONDS} s. If that is wrong, give --bin.`,
    !isSnnTorch &&
      (options.step ?? notedStep) === undefined &&
      `its time constants are taken to be for steps of ${step} s. If that is wrong, give --step.`,
    isSnnTorch &&
      !reset &&
      network.layers.length > 0 &&
      "it looks like snnTorch's, which does not record its reset_mechanism. Give --reset subtract, its default, or --reset zero.",
  ];
  return { model, warnings: warnings.filter(Boolean).map((warning) => `${path}: ${warning}`) };
}

function countingOf({ counts: { values } }: Recording): Counting {
  const largest = (values as Float64Array).reduce((most, value) => Math.max(most, value), 0);
  const isWhole = largest <= LEVELS && values.every(Number.isInteger);
  const scale = isWhole ? 1 : 2 ** Math.floor(Math.log2(LEVELS / largest));
  return { scale, ceiling: Math.max(Math.ceil(4 * largest * scale), WHOLE_COUNTS.ceiling) };
}
