import { InputError } from "../../model/errors.ts";
import type { Samples } from "../../model/samples.ts";
import { Framer } from "../framer.ts";
import { judgeStream } from "../live.ts";
import { nameOf } from "../number-type.ts";
import { plural } from "../wording.ts";
import { SIGNATURE_BYTES, checkHeaderless, checkSignature } from "./containers.ts";
import { type RawFormat, type RawOptions, rawFormatOf } from "./options.ts";
import { clampRange } from "./select.ts";
import { checkType, judgedBytesOf } from "./type-check.ts";
import type { Voltage } from "./voltage.ts";

/** Raw samples as they arrive. Each frame is given out as soon as it is whole. */
export function streamVoltage(
  source: AsyncIterable<Uint8Array>,
  name: string,
  options: RawOptions,
): Voltage {
  const format = rawFormatOf(name, options);
  const { channels, sampleRate } = format;
  let isRead = false;

  async function* blocks(from?: number, until?: number): AsyncGenerator<Samples> {
    if (isRead) throw new InputError(`${name}: a stream can be read only once. Save it to a file.`);
    isRead = true;
    const [start, end] = clampRange(Infinity, from, until).map((frame) => frame * channels);
    let position = 0;
    for await (const block of framesOf(source, name, format)) {
      const part = block.subarray(Math.max(start - position, 0), end - position);
      position += block.length;
      if (part.length > 0) yield part;
      if (position >= end) return;
    }
    if (position > start) return;
    const seconds = Number((position / channels / sampleRate).toFixed(6));
    throw new InputError(`${name}: --from is past the end, at ${seconds}s. Give an earlier time.`);
  }
  return { name, sampleRate, channels, start: 0, length: Infinity, behaviour: undefined, blocks };
}

async function* framesOf(
  source: AsyncIterable<Uint8Array>,
  name: string,
  format: RawFormat,
): AsyncGenerator<Samples> {
  const { type, channels } = format;
  const framer = new Framer(type, channels);
  const head = Buffer.alloc(judgedBytesOf(format));
  let received = 0;
  const judge = (): void =>
    judgeStream(() => {
      checkHeaderless(name, head.subarray(0, received));
      checkType(name, head.subarray(0, received), format);
    });

  for await (const chunk of source) {
    const before = received;
    received += chunk.length;
    if (before < head.length) {
      head.set(chunk.subarray(0, head.length - before), before);
      if (before < SIGNATURE_BYTES)
        judgeStream(() => checkSignature(name, head.subarray(0, received)));
      if (received >= head.length) judge();
    }
    yield* framer.push(chunk);
  }

  if (received === 0)
    throw new InputError(`${name}: it is empty. Check the program that feeds it.`);
  if (received < head.length) judge();
  if (framer.pendingBytes === 0) return;
  throw new InputError(
    `${name}: it ended ${plural(framer.pendingBytes, "byte")} into a frame, so its ${plural(received, "byte")} do not fit ${plural(channels, "channel")} of ${nameOf(type)}. Check --channels and --dtype, and that it was not cut short.`,
  );
}
