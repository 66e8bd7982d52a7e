#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import packageJson from "../../package.json" with { type: "json" };
import { InputError } from "../model/errors.ts";
import { addBench } from "./bench.ts";
import { addDemo } from "./demo.ts";
import { addFit } from "./fit.ts";
import { addInspect } from "./inspect.ts";
import { addRun } from "./run.ts";
import { addScore } from "./score.ts";
import { tell } from "./terminal.ts";

const EXIT_BAD_INPUT = 2;

const program = new Command("spikelet")
  .description(packageJson.description)
  .version(packageJson.version)
  .exitOverride();
for (const add of [addDemo, addFit, addRun, addScore, addInspect, addBench]) add(program);

// A reader such as `head` may close the pipe once it has seen enough.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") return;
  tell(`error: standard output cannot be written (${error.code}).`);
  process.exitCode = EXIT_BAD_INPUT;
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof InputError) tell(`error: ${error.message}`);
  else if (!(error instanceof CommanderError)) throw error;
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : EXIT_BAD_INPUT;
}
