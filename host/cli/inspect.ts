import type { Command } from "commander";
import { isModelFile, loadModel } from "../io/files/models.ts";
import { findHoldings } from "../io/formats/index.ts";
import { isProbeFile, readProbe } from "../io/formats/probe.ts";
import { holdsCounts } from "../io/holdings/counts.ts";
import { KINDS } from "../io/kinds.ts";
import { isNirFile, readGraph } from "../io/nir/graph.ts";
import { findSpikeTable } from "../io/spikes/csv.ts";
import { isVoltageFile } from "../io/voltage/open.ts";
import { describeGraph, describeHoldings, describeProbe } from "./describe-holdings.ts";
import { describeModel, modelJson } from "./describe-model.ts";
import { type Description, describeCounts, describeVoltage } from "./describe-recording.ts";
import {
  type InputFlags,
  openHeld,
  openPart,
  parseNumber,
  warned,
  withInputFlags,
} from "./flags.ts";
import { print, printJson } from "./terminal.ts";

export function addInspect(program: Command): void {
  const command = program
    .command("inspect")
    .description("list what a file holds, or describe a model with its memory plan")
    .argument("<file>")
    .option(
      "--block <frames>",
      "plan a model for blocks of this many bins or samples",
      parseNumber,
    );
  withInputFlags(command).action(inspectCommand);
}

async function inspectCommand(path: string, flags: InputFlags & { block?: number }): Promise<void> {
  if (await isModelFile(path)) {
    const model = await loadModel(path);
    return flags.json
      ? printJson(modelJson(model, flags.block))
      : print(describeModel(model, flags.block));
  }
  const { facts, text } = await describe(path, flags);
  return flags.json ? printJson(facts) : print(text);
}

async function describe(path: string, flags: InputFlags): Promise<Description> {
  if (await isNirFile(path)) return describeGraph(await readGraph(path));
  if (isProbeFile(path)) return describeProbe(readProbe(path));
  const holdings =
    (await findHoldings(path, { isBare: flags.dtype !== undefined })) ??
    (await findSpikeTable(path));
  if (holdings && !(flags.bin !== undefined && holdsCounts(holdings, flags.signal)))
    return describeHoldings(warned(holdings), flags);
  return !holdings && (await isVoltageFile(path, flags))
    ? describeVoltage(await openHeld(KINDS.voltage, path, flags))
    : describeCounts(await openPart(KINDS.counts, path, { ...flags, gaps: true }));
}
