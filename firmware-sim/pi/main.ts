// The Raspberry Pi's program: `run`, and a self-test.
import { fileURLToPath } from "node:url";
import type { Command } from "commander";
import { runProgram } from "../../host/cli/program.ts";
import { addRun } from "../../host/cli/run.ts";
import { print } from "../../host/cli/terminal.ts";
import { answer } from "../../host/deploy/export/answer.ts";
import { loadModel } from "../../host/io/files/models.ts";
import { readWhole } from "../../host/io/file.ts";
import { fastestEngine } from "../../host/runtime/machine.ts";

const beside = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

async function selfTest(): Promise<void> {
  const answers = await answer(
    await loadModel(beside("model.spikelet")),
    await readWhole(beside("self-test.in")),
  );
  const hasPassed = answers.equals(await readWhole(beside("self-test.out")));
  print(
    `Self-test ${hasPassed ? "passed" : "FAILED"} on ${process.arch}, with the ${fastestEngine()} build.`,
  );
  if (!hasPassed) process.exitCode = 1;
}

function addSelfTest(program: Command): void {
  program
    .command("self-test")
    .description("check that this machine gives the stored outputs")
    .action(selfTest);
}

await runProgram([addRun, addSelfTest]);
