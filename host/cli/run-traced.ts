// Lets `run` name NWB, an archive or an array for a trace: it runs into bare samples, and converts those.
import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { dirname, extname, join, resolve } from "node:path";
import { encodeSignal, writeNpz } from "../io/npz/write.ts";
import { parseStart, writeNwb } from "../io/formats/nwb/write.ts";
import { loadModel } from "../io/files/models.ts";
import { OutputFile } from "../io/files/output-file.ts";
import { InputError } from "../model/errors.ts";
import type { TraceName } from "../model/ports.ts";
import { readChunks } from "../io/file.ts";
import type { Signal } from "../io/formats/holdings.ts";
import { Framer } from "../io/framer.ts";
import { parseNumberType } from "../io/number-type.ts";
import { type Run, checkPaths } from "./run.ts";
import { type Written, flagOf, tracesAskedBy } from "./trace-file.ts";

type Writer = (file: OutputFile, signal: Signal, source: string) => Promise<void>;

const WRITERS: Readonly<Record<string, Writer | undefined>> = {
  ".npz": (file, signal, name) => writeNpz(file, { name, kind: "signal", signal }),
  ".nwb": (file, signal, name) =>
    file.writeBy((path) => writeNwb(path, { name, kind: "signal", signal }, parseStart())),
  async ".npy"(file, signal) {
    for await (const bytes of encodeSignal(signal)) file.write(bytes);
  },
};

export function convertingTraces(run: Run): Run {
  return async (modelPath, path, flags) => {
    const conversions = tracesAskedBy(flags, await loadModel(modelPath)).flatMap((name) => {
      const output = flags[flagOf(name)] as string;
      if (/\.phy$|[/\\]$/i.test(output))
        throw new InputError(`${output}: a signal goes to a file. Name one, like ${name}.npz.`);
      const write = WRITERS[extname(output).toLowerCase()];
      const bare = join(dirname(resolve(output)), `spikelet-${randomUUID().slice(0, 8)}.f32`);
      return write ? [{ name, write, bare, file: new OutputFile(output) }] : [];
    });
    checkPaths(modelPath, path, flags);
    const written = new Map<TraceName, Written>();
    await run(modelPath, path, {
      ...flags,
      ...Object.fromEntries(conversions.map(({ name, bare }) => [flagOf(name), bare])),
      onWritten: (name, signal) => written.set(name, signal),
    });

    for (const { name, write, bare, file } of conversions) {
      try {
        await write(file, signalIn(bare, written.get(name) as Written), path);
        file.commit();
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        throw new InputError(`${error.message} The samples are kept in ${bare}, as float32.`);
      } finally {
        file.discard();
      }
      rmSync(bare);
    }
  };
}

function signalIn(path: string, written: Written): Signal {
  const { length, channels } = written;
  if (length === 0) throw new InputError(`The run was too short to give any of "${written.name}".`);
  const type = parseNumberType("float32");
  const frameBytes = channels.length * type.bytes;
  return {
    ...written,
    async *blocks(from, until) {
      const framer = new Framer(type, channels.length);
      for await (const chunk of readChunks(path, from * frameBytes, until * frameBytes))
        yield* framer.push(chunk);
    },
  };
}
