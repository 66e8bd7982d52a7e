import type { Command } from "commander";
import { isModelFile, loadModel } from "../files/models.ts";
import type { Recording } from "../recordings/recording.ts";
import { listOf, plural } from "../recordings/wording.ts";
import { describeModel, modelJson } from "./describe-model.ts";
import { type RecordingFlags, openPart, parseNumber, withRecordingFlags } from "./flags.ts";
import { formatSeconds, formatTable, print, printJson } from "./terminal.ts";

export function addInspect(program: Command): void {
  const command = program
    .command("inspect")
    .description("describe a recording, or a model with its memory plan")
    .argument("<file>")
    .option("--block <bins>", "plan a model for blocks of this size", parseNumber);
  withRecordingFlags(command).action(inspectCommand);
}

async function inspectCommand(
  path: string,
  flags: RecordingFlags & { block?: number },
): Promise<void> {
  if (await isModelFile(path)) {
    const model = await loadModel(path);
    return flags.json
      ? printJson(modelJson(model, flags.block))
      : print(describeModel(model, flags.block));
  }
  const facts = factsOf(await openPart(path, flags));
  return flags.json ? printJson(facts) : print(describeRecording(facts));
}

interface Facts {
  readonly kind: "recording";
  readonly sample_rate: number | null;
  readonly bin_s: number | null;
  readonly channels: number;
  readonly samples: number;
  readonly units: "counts";
  readonly channel_names: readonly string[];
  readonly mean_count: number;
  readonly silent_channels: number;
  readonly targets: readonly { name: string; columns: readonly string[]; missing: number }[];
}

function factsOf({ counts, binSeconds, targets }: Recording): Facts {
  const totals = new Float64Array(counts.names.length);
  counts.values.forEach((count, index) => (totals[index % totals.length] += count));
  return {
    kind: "recording",
    sample_rate: binSeconds ? 1 / binSeconds : null,
    bin_s: binSeconds ?? null,
    channels: counts.names.length,
    samples: counts.length,
    units: "counts",
    channel_names: counts.names,
    mean_count: totals.reduce((sum, total) => sum + total, 0) / counts.values.length,
    silent_channels: totals.filter((total) => total === 0).length,
    targets: [...targets].map(([name, { names, values }]) => {
      return { name, columns: names, missing: values.filter(Number.isNaN).length };
    }),
  };
}

function describeRecording(facts: Facts): string {
  const { bin_s: width, samples } = facts;
  const clock = width
    ? ` of ${formatSeconds(width)}, ${formatSeconds(width * samples)} in all`
    : ", of unknown width: give --bin";
  const rate = width ? ` (${(facts.mean_count / width).toPrecision(3)} Hz)` : "";
  const targets = facts.targets.map(({ name, columns, missing }) => {
    return [
      "target",
      `${name}: ${listOf(columns)}${missing > 0 ? `; ${missing} values missing` : ""}`,
    ];
  });
  const rows = [
    ["bins", `${samples}${clock}`],
    ["channels", `${facts.channels}: ${listOf(facts.channel_names)}`],
    ["silent", plural(facts.silent_channels, "channel")],
    ["mean count", `${facts.mean_count.toPrecision(3)}${rate}`],
    ...(targets.length > 0 ? targets : [["target", "none"]]),
  ];
  return formatTable(rows, 2);
}
