import { stat } from "node:fs/promises";
import { InputError } from "../../model/errors.ts";
import { failToRead, readAt, isZip } from "../file.ts";
import { findHoldings } from "../formats/index.ts";
import { noSignalToChoose, refine } from "../holdings/choose.ts";
import { signalOfVoltage, voltageOfHoldings, voltageOfSignal } from "../holdings/voltage.ts";
import { nameOfStream, readLive } from "../live.ts";
import { openBehaviour } from "./behaviour.ts";
import { TEXT_BYTES_READ, checkHeaderless } from "./containers.ts";
import { truthBeside, isVoltageArchive, voltageFromArchive } from "./npz.ts";
import { type RawOptions, type VoltageOptions, rawFormatOf } from "./options.ts";
import { voltageFromRaw, streamVoltage } from "./raw.ts";
import type { Voltage } from "./voltage.ts";

export { voltageOf } from "./memory.ts";
export { selectVoltage } from "./select.ts";
export type { Voltage, VoltageOptions };

/** Whether a path is meant as voltage rather than as counts. It reads no samples. */
export async function isVoltageFile(path: string, options: RawOptions = {}): Promise<boolean> {
  const isDescribed = (options.dtype ?? options.channels ?? options.rate) !== undefined;
  return isDescribed || (path !== "-" && isVoltageArchive(path));
}

/** Opens a rig's file, an .npz archive, a file of bare samples, a pipe, or standard input for "-". */
export async function openVoltage(path: string, options: VoltageOptions = {}): Promise<Voltage> {
  if (path === "-") {
    return withBehaviour(streamVoltage(readLive(path), nameOfStream(path), options), options);
  }
  const holdings = await findHoldings(path, { isBare: options.dtype !== undefined });
  if (holdings) return voltageOfHoldings(holdings, options);
  if (options.signal !== undefined) throw noSignalToChoose(path);
  const voltage = await openPlainVoltage(path, options);
  if (options.columns === undefined && options.probe === undefined) return voltage;
  const { behaviour, behaviourProblem } = voltage;
  const chosen = refine(path, signalOfVoltage(voltage), options);
  return { ...voltageOfSignal(path, chosen), behaviour, behaviourProblem };
}

async function openPlainVoltage(path: string, options: VoltageOptions): Promise<Voltage> {
  const status = await stat(path).catch((error) => failToRead(path, error));
  if (!status.isFile() && !status.isDirectory()) {
    return withBehaviour(streamVoltage(readLive(path), path, options), options);
  }
  const head = await readAt(path, 0, Buffer.alloc(TEXT_BYTES_READ));
  if (head.length === 0) throw new InputError(`${path}: the file is empty. Export it again.`);
  if (isZip(head)) return openArchive(path, options);
  checkHeaderless(path, head);
  const voltage = await voltageFromRaw(path, status.size, rawFormatOf(path, options));
  return withBehaviour(voltage, options);
}

/** Adds the targets of the file that `options.behaviour` names, if it names one. */
async function withBehaviour(voltage: Voltage, options: VoltageOptions): Promise<Voltage> {
  if (options.behaviour === undefined) return voltage;
  return { ...voltage, behaviour: await openBehaviour(options.behaviour, voltage, options) };
}

async function openArchive(path: string, options: VoltageOptions): Promise<Voltage> {
  const voltage = await voltageFromArchive(path, options);
  if (options.behaviour !== undefined) return withBehaviour(voltage, options);
  try {
    return { ...voltage, behaviour: await truthBeside(voltage, options) };
  } catch (error) {
    // Sorting needs no target, so a faulty one is an error only when it is asked for.
    if (error instanceof InputError) return { ...voltage, behaviourProblem: error.message };
    throw error;
  }
}
