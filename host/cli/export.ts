import { type Command, Option } from "commander";
import { deviceRamOf } from "../model/device.ts";
import { exportModel } from "../deploy/export/export.ts";
import { TARGETS, type Target } from "../deploy/export/targets.ts";
import { loadModel } from "../io/files/models.ts";
import { formatBytes } from "../model/bytes.ts";
import { planMemory } from "../model/plan.ts";
import { jsonFlag, resumeFlag, resumeModel } from "./flags.ts";
import { formatTable, print, printJson } from "./terminal.ts";

const SELF_TESTS: Record<Target, string> = {
  wasm: "python3 run.py --self-test",
  pi: "node spikelet.mjs self-test",
  c: "make test",
  "cortex-m4": "make test",
};

interface Flags {
  readonly target: Target;
  readonly output: string;
  readonly resume?: string;
  readonly force?: boolean;
  readonly json?: boolean;
}

export function addExport(program: Command): void {
  program
    .command("export")
    .description("write what a device needs to run a model")
    .argument("<model>")
    .addOption(
      new Option("--target <name>", "the kind of device")
        .choices(Object.keys(TARGETS))
        .makeOptionMandatory(),
    )
    .requiredOption("-o, --output <folder>", "a new or empty folder")
    .option("--force", "write over the files of a folder that is not empty")
    .addOption(resumeFlag)
    .addOption(jsonFlag)
    .action(exportCommand);
}

async function exportCommand(path: string, flags: Flags): Promise<void> {
  const { target, output } = flags;
  const model = await resumeModel(await loadModel(path), flags);
  const { files, linked } = await exportModel(model, target, output, flags);
  const sizes = linked && {
    code_bytes: linked.codeBytes,
    flash_bytes: linked.flashBytes,
    linked_ram_bytes: linked.ramBytes,
    planned_ram_bytes: deviceRamOf(planMemory(model)),
  };
  if (flags.json) return printJson({ target, files, ...sizes });
  print(
    `Wrote ${files.length} files to ${output}. Its README says how to use them. To check it there: ${SELF_TESTS[target]}`,
  );
  if (!sizes) return;
  const names = ["code", "all flash", "RAM in the linker's map, with the stack", "RAM as planned"];
  print(
    "",
    formatTable(
      Object.values(sizes).map((bytes, row) => [names[row], String(bytes), formatBytes(bytes)]),
    ),
  );
}
