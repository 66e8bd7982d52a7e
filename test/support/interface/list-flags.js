// Preloaded into the command. In place of running it, this prints what each subcommand accepts.
import console from "node:console";
import { Command } from "commander";

/** Options that the help hides count too. */
function linesOf(command, path) {
  const help = command.createHelp();
  const options = [...command.options, ...help.visibleOptions(command)];
  const own = [
    command.usage().replace("[options]", ""),
    ...options.map(({ short, long }) => [short, long].filter(Boolean).join(", ")),
  ];
  return [
    ...own.map((part) => `${path} ${part.trim()}`.trim()),
    ...command.commands.flatMap((inner) => linesOf(inner, `${path} ${inner.name()}`)),
  ];
}

Command.prototype.parseAsync = async function () {
  console.log(linesOf(this, this.name()).join("\n"));
};
