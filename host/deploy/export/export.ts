// Writes what a device needs to run a model.
import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inTemporaryFolder } from "../../io/files/temporary.ts";
import { InputError } from "../../model/errors.ts";
import type { Model } from "../../model/model.ts";
import { validateModel } from "../../model/validate.ts";
import { answer } from "./answer.ts";
import type { Linked } from "./firmware.ts";
import { REQUESTS } from "./protocol.ts";
import { TARGETS, type Target } from "./targets.ts";
import { workloadOf } from "./workload.ts";

export interface ExportOptions {
  /** Writes over files of the same names in a folder that is not empty. */
  readonly force?: boolean;
}

export interface Exported {
  readonly files: readonly string[];
  /** For `cortex-m4`. */
  readonly linked: Linked | undefined;
}

/** Nothing is written to the folder until all of the export has been made. */
export async function exportModel(
  model: Model,
  target: Target,
  folder: string,
  { force }: ExportOptions = {},
): Promise<Exported> {
  if (!Object.hasOwn(TARGETS, target)) {
    throw new InputError(
      `There is no target "${target}". Choose from ${Object.keys(TARGETS).join(", ")}.`,
    );
  }
  validateModel(model, "The model");
  checkFolder(folder, force);
  return inTemporaryFolder(async (draft) => {
    const linked = await TARGETS[target](model, draft);
    const pushes = (await workloadOf(model)).requests(true, true);
    const requests = Buffer.concat([REQUESTS.identify, ...pushes, REQUESTS.save, REQUESTS.quit]);
    writeFileSync(join(draft, "self-test.in"), requests);
    writeFileSync(join(draft, "self-test.out"), await answer(model, requests));
    const files = readdirSync(draft).sort();
    attempt(folder, () => files.forEach((name) => cpSync(join(draft, name), join(folder, name))));
    return { files, linked };
  });
}

function checkFolder(folder: string, force: boolean | undefined): void {
  const names = attempt(folder, () => readdirSync(folder), "ENOENT") ?? [];
  if (names.length > 0 && !force) {
    throw new InputError(
      `${folder}: the folder is not empty. Name a new one, or add --force to write over its files.`,
    );
  }
}

function attempt<Result>(
  folder: string,
  action: () => Result,
  harmless?: string,
): Result | undefined {
  try {
    return action();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (harmless !== undefined && code === harmless) return undefined;
    const cause = code === "ENOTDIR" ? "it is a file" : `it cannot be written (${code})`;
    throw new InputError(`${folder}: ${cause}. Choose another folder.`);
  }
}
