// A trace as NWB, an archive or an array. It is too large for memory, so its samples wait in a file.
import { randomUUID } from "node:crypto";
import { statSync } from "node:fs";
import { dirname, extname, join, resolve } from "node:path";
import { checkWritable, formatOf, inFile } from "../../io/convert/convert.ts";
import { readChunks } from "../../io/file.ts";
import { OutputFile } from "../../io/files/output-file.ts";
import { markTemporary, removeTemporary, unmarkTemporary } from "../../io/files/temporary.ts";
import type { Signal } from "../../io/formats/holdings.ts";
import { parseStart, writeNwb } from "../../io/formats/nwb/write.ts";
import { sliceSegments } from "../../io/formats/segments.ts";
import { Framer } from "../../io/framer.ts";
import { signalOfVoltage } from "../../io/holdings/voltage.ts";
import { encodeSignal, writeNpz } from "../../io/npz/write.ts";
import { parseNumberType } from "../../io/number-type.ts";
import type { Voltage } from "../../io/voltage/voltage.ts";
import { InputError } from "../../model/errors.ts";
import type { TraceName } from "../../model/ports.ts";
import { isProbability } from "../../model/sources.ts";
import type { Sink } from "../source.ts";
import { describeTrace, traceSink } from "./trace.ts";

type Writer = (file: OutputFile, signal: Signal, source: string) => Promise<void>;

const WRITERS: Readonly<Record<string, Writer | undefined>> = {
  ".npz": (file, signal, name) => writeNpz(file, { name, kind: "signal", signal }),
  ".nwb": (file, signal, name) =>
    file.writeBy((path) => writeNwb(path, { name, kind: "signal", signal }, parseStart())),
  async ".npy"(file, signal) {
    for await (const bytes of encodeSignal(signal)) file.write(bytes);
  },
};

/** Undefined for a name that stands for a table or for bare samples. */
export function planConvertedTrace(
  path: string,
  name: TraceName,
): ((voltage: Voltage) => Sink) | undefined {
  if (formatOf(path) === "phy")
    throw new InputError(`${path}: a signal goes to a file. Name one, like ${name}.npz.`);
  const write = WRITERS[extname(path).toLowerCase()];
  if (!write) return undefined;
  checkWritable(path, "npz");

  return (voltage) => {
    const bare = join(dirname(resolve(path)), `spikelet-${randomUUID().slice(0, 8)}.f32`);
    const samples = traceSink(new OutputFile(bare), bare, name, voltage);
    let start: number | undefined;
    return {
      path,
      write(results) {
        if (results.traces?.length) start ??= results.traces.start;
        return samples.write(results);
      },
      publish: samples.publish,
      async commit() {
        if (start === undefined)
          throw new InputError(`The run was too short to give any of "${name}".`);
        markTemporary(bare);
        await samples.commit?.();
        const signal = signalIn(bare, name, voltage, start);
        await inFile(path, (file) => write(file, signal, voltage.name)).catch((error: unknown) => {
          unmarkTemporary(bare);
          if (!(error instanceof InputError)) throw error;
          throw new InputError(`${error.message} The samples are kept in ${bare}, as float32.`);
        });
        removeTemporary(bare);
      },
      discard: samples.discard,
    };
  };
}

/** The file's first frame is the recording's sample `start`. */
function signalIn(path: string, name: TraceName, voltage: Voltage, start: number): Signal {
  const { channels, segments, sampleRate } = signalOfVoltage(describeTrace(voltage, name));
  const type = parseNumberType("float32");
  const frameBytes = channels.length * type.bytes;
  const length = statSync(path).size / frameBytes;
  return {
    name,
    role: isProbability(name) ? "auxiliary" : "voltage",
    sampleRate,
    length,
    channels: channels.map((channel) => ({ ...channel, gain: 1, offset: 0 })),
    segments: sliceSegments(segments, voltage.sampleRate, start, start + length),
    async *blocks(from, until) {
      const framer = new Framer(type, channels.length);
      for await (const chunk of readChunks(path, from * frameBytes, until * frameBytes))
        yield* framer.push(chunk);
    },
  };
}
