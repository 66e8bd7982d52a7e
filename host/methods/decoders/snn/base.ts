// What a fit takes over from an earlier network. Channels and outputs are matched by name.
import { matchNames, matchWidth } from "../../../io/match.ts";
import { findName } from "../../../io/names.ts";
import { listOf } from "../../../io/wording.ts";
import { padded } from "../../../math/wasm.ts";
import { type ValuesOutput, binSecondsOf, namesOf } from "../../../model/ends.ts";
import { InputError } from "../../../model/errors.ts";
import { type Model, methodOf } from "../../../model/model.ts";
import { LAYERS, type SnnOptions } from "../../../model/stages/snn.ts";
import { validateModel } from "../../../model/validate.ts";
import { WEIGHT_ONE } from "../centred.ts";
import type { Dataset } from "../dataset.ts";
import type { Weights } from "./network.ts";
import type { Context } from "./options.ts";
import type { Architecture } from "./shape.ts";

export interface Base {
  readonly architecture: Architecture;
  /** For the dataset's channels and outputs. A new channel's are zero. */
  readonly weights: Weights;
  /** Of a cursor. */
  readonly teaching: Float64Array | undefined;
  readonly matched: number;
  readonly warnings: readonly string[];
}

export function baseOf(dataset: Dataset, context: Context): Base | undefined {
  const { base: model } = context;
  if (!model) return undefined;
  const { options, tensors } = networkIn(model, dataset, context);
  const read = (name: string, one = WEIGHT_ONE): Float64Array =>
    Float64Array.from(tensors[name].data as Int16Array, (value) => value / one);
  const [first] = options.cells;
  const { channelNames } = dataset.input;
  const [{ name, namedChannels }] = dataset.recordings;
  const known = namesOf(model.input);
  // The last two columns are the bias and the offset.
  const sources = [...channelNames.map((own) => findName(known, own)), known.length, -1];
  const matched = sources.filter((source) => source >= 0).length - 1;
  if (matched === 0)
    throw new InputError(
      `${name}: none of its channels (${listOf(channelNames)}) has a name of the --base model's (${listOf(known)}). Name them alike, or leave out --base.`,
    );
  const input = read("input.weights");
  const isGuessed = !namedChannels && known.length !== channelNames.length;
  return {
    architecture: {
      rule: options.traces ? "paper" : "lean",
      hidden: options.cells,
      train: options.ownLeaks ? "bptt" : "local",
    },
    weights: {
      input: new Float64Array(sources.length * first).map((_, at) => {
        const source = sources[Math.floor(at / first)];
        return source < 0 ? 0 : input[source * first + (at % first)];
      }),
      recurrent: read("recurrent.weights"),
      hidden: read("hidden.weights"),
      readout: readoutOf(read("readout.weights"), model.output as ValuesOutput, dataset),
      ...(options.ownLeaks && { leaks: LAYERS.map((layer) => read(`${layer}.leaksQ15`, 2 ** 15)) }),
    },
    teaching: options.cursor && read("cursor.teachingQ13"),
    matched,
    warnings: isGuessed
      ? [
          `${name} does not name its channels, and has ${channelNames.length} where the --base model has ${known.length}, so they were matched by position.`,
        ]
      : [],
  };
}

function networkIn(
  model: Model,
  { input, recordings }: Dataset,
  context: Context,
): { options: SnnOptions; tensors: Model["stages"][0]["tensors"] } {
  validateModel(model, "--base");
  const refuse = (problem: string): never => {
    throw new InputError(`--base ${problem}`);
  };
  if (methodOf(model) !== "snn")
    refuse(`takes a model of snn, not of ${methodOf(model)}. Make one with fit snn.`);
  if (context.upstream.length > 0)
    refuse(
      "matches channels by name, and a new sorter's units have none. Fit the chain without it.",
    );
  const fixed = (["hidden", "rule", "train"] as const).find((name) => context[name] !== undefined);
  if (fixed) refuse(`sets the network's form, so leave out --${fixed}.`);
  const [{ options, tensors }] = model.stages;
  const { cursor } = options as SnnOptions;
  if (Boolean(cursor) !== Boolean(context.cursor))
    refuse(cursor ? "is a cursor. Add --cursor." : "is no cursor. Leave out --base or --cursor.");
  matchWidth(
    recordings[0].name,
    input.binSeconds,
    { channelNames: [], binSeconds: binSecondsOf(model) ?? NaN },
    "the --base model",
  );
  return { options: options as SnnOptions, tensors };
}

/** In the order and the z-scores of the dataset's outputs. */
function readoutOf(
  weights: Float64Array,
  old: ValuesOutput,
  { output, recordings }: Dataset,
): Float64Array {
  const names = old.names.slice(0, old.workspace?.length);
  const [{ name }] = recordings;
  if (names.length !== output.names.length)
    throw new InputError(
      `${name}: its target is ${listOf(output.names)}, but that of the --base model is ${listOf(names)}. Choose the right columns with --target.`,
    );
  const order = matchNames(name, names, output.names, "the --base model");
  const rows = padded(names.length);
  return weights.map((_, at) => {
    const row = at % rows;
    if (row >= names.length) return 0;
    // A ratio far from 1 is a change of units, which leaves z-scores as they are.
    const ratio = old.deviation[order[row]] / output.deviation[row];
    return weights[at - row + order[row]] * (ratio > 0.5 && ratio < 2 ? ratio : 1);
  });
}
