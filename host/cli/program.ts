// What the command and the Raspberry Pi's bundle share: how they start, fail and exit.
import { Command, CommanderError } from "commander";
import packageJson from "../../package.json" with { type: "json" };
import { unwritable } from "../io/files/outlet.ts";
import { removeTemporariesOnSignal } from "../io/files/temporary.ts";
import { InputError } from "../model/errors.ts";
import { exitIfSignalled } from "../run/signals.ts";
import { checkFileFlags } from "./paths.ts";
import { tell } from "./terminal.ts";

const EXIT_BAD_INPUT = 2;
/** As V8 and Node word it. */
const OUT_OF_MEMORY = /could not allocate memory|out of memory|allocation failed/i;
const MEMORY_REMEDY =
  "this process could not get the memory that it needs. Node reserves 10 GiB of addresses for each WASM memory: under a limit such as ulimit -v, set NODE_OPTIONS=--disable-wasm-trap-handler (Node 20.15 or later), or lift the limit.";

export async function runProgram(commands: readonly ((program: Command) => void)[]): Promise<void> {
  const program = new Command("spikelet")
    .description(packageJson.description)
    .version(packageJson.version)
    .exitOverride()
    .hook("preAction", (_, command) => checkFileFlags(command));
  removeTemporariesOnSignal();
  for (const add of commands) add(program);

  // A reader such as `head` may close the pipe once it has seen enough. Any other failure is an error.
  process.stdout.once("error", (error: NodeJS.ErrnoException) => {
    process.stdout.on("error", () => {});
    process.once("exit", (status) => {
      if (status !== 0 || error.code === "EPIPE") return;
      tell(`error: ${unwritable("Standard output", error).message}`);
      process.exitCode = EXIT_BAD_INPUT;
    });
  });

  try {
    await program.parseAsync();
  } catch (error) {
    if (error instanceof InputError) tell(`error: ${error.message}`);
    else if (OUT_OF_MEMORY.test(String(error))) tell(`error: ${MEMORY_REMEDY}`);
    else if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : EXIT_BAD_INPUT;
  }
  exitIfSignalled();
}
