// Lets `run -o` name NWB, an archive or a Phy folder: it runs into a table, and converts that.
import { randomUUID } from "node:crypto";
import { rmSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { convert, formatOf } from "../io/convert/convert.ts";
import { checkPhyFolder } from "../io/formats/phy.ts";
import { loadModel } from "../io/files/models.ts";
import { OutputFile } from "../io/files/output-file.ts";
import { InputError } from "../model/errors.ts";
import { takesVoltage } from "../model/model.ts";
import { voltageOptionsOf, warned } from "./flags.ts";
import { type Run, checkPaths } from "./run.ts";

export function convertingOutput(run: Run): Run {
  return async (modelPath, path, flags) => {
    const { output } = flags;
    const to = formatOf(output);
    if (to !== "nwb" && to !== "npz" && to !== "phy") return run(modelPath, path, flags);
    const model = await loadModel(modelPath);
    const sorts = model.output.kind === "spikes";
    if (to === (sorts ? "npz" : "phy"))
      throw new InputError(
        `${output}: a ${sorts ? "sorter writes CSV, NWB or a Phy folder" : "decoder writes CSV, NWB or an archive"}. Name one of those.`,
      );
    checkPaths(modelPath, path, flags);
    if (to === "phy") checkPhyFolder(output);
    else new OutputFile(output).discard();

    const table = join(dirname(resolve(output)), `spikelet-${randomUUID().slice(0, 8)}.csv`);
    await run(modelPath, path, { ...flags, output: table });
    const status = statSync(path, { throwIfNoEntry: false });
    const source =
      !sorts || !takesVoltage(model)
        ? {}
        : status?.isFile() || status?.isDirectory()
          ? {
              ...voltageOptionsOf(flags, model),
              recording: path,
              from: flags.from,
              until: flags.until,
            }
          : { rate: model.input.sampleRate };
    const converted = await convert(table, output, { ...source, to }).catch((error: unknown) => {
      throw error instanceof InputError
        ? new InputError(`${error.message} The outputs are kept in ${table}.`)
        : error;
    });
    warned(converted);
    rmSync(table);
  };
}
