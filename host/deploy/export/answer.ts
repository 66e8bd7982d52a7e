// What a device must answer to the requests of a self-test, by the engine at hand.
import { imageOf, traceBytesOf } from "./image.ts";
import { encodeCheckpoint } from "../../model/checkpoint.ts";
import { InputError } from "../../model/errors.ts";
import type { Model } from "../../model/model.ts";
import { spikeSourceOf } from "../../model/sources.ts";
import { type Engine, MODE_LEARN, Machine, fastestEngine } from "../../runtime/machine.ts";
import { visitSpikes } from "../../runtime/spike-port.ts";
import { PROTOCOL_VERSION, REQUESTS, SEND_TRACES, TAGS, bytesIn, flipAge } from "./protocol.ts";

export async function answer(
  model: Model,
  requests: Uint8Array,
  engine: Engine = fastestEngine(),
): Promise<Buffer> {
  const { map, places } = imageOf(model);
  const machine = await Machine.start(model.stages, map, engine);
  const filled = (): number => new DataView(machine.arena.buffer).getInt32(places.filled, true);
  const answers: Uint8Array[] = [];
  let at = 0;
  const take = (count: number): Uint8Array => requests.subarray(at, (at += count));

  const push = ([mode, frames]: Uint8Array): void => {
    bytesIn(machine.input).set(take(2 * frames * places.channels));
    if (mode & MODE_LEARN) bytesIn(machine.targets).set(take(4 * places.outputs));
    const endsHop = places.spikes > 0 && filled() + frames >= places.block;
    const written = machine.process(frames, mode & ~SEND_TRACES);
    if (endsHop) {
      const port = machine.outputOf(spikeSourceOf(model).stage);
      visitSpikes(port, 1, places.block, (unit, time, _, measured) => {
        const age = flipAge(Math.round(time), places, filled());
        answers.push(TAGS.spike, bytesIn(Int16Array.of(unit, age, Math.max(measured, 1))));
      });
    }
    if (written > 0 && places.outputs > 0)
      answers.push(TAGS.values, bytesIn(machine.output.slice()));
    if (endsHop && places.traces > 0 && mode & SEND_TRACES) {
      const end = places.traces + traceBytesOf(places);
      answers.push(TAGS.traces, machine.arena.slice(places.traces, end));
    }
  };
  const save = (): Uint8Array => {
    const stages = model.stages.map((stage, index) => ({
      ...stage,
      tensors: machine.tensors(index),
    }));
    return encodeCheckpoint({ ...model, stages });
  };

  for (let [request] = take(1); request !== REQUESTS.quit[0]; [request] = take(1)) {
    if (request === REQUESTS.push[0]) push(take(2));
    else if (request === REQUESTS.identify[0])
      answers.push(bytesIn(Uint32Array.of(PROTOCOL_VERSION, places.fingerprint)));
    else if (request === REQUESTS.save[0]) answers.push(save());
    else throw new InputError("The self-test's requests are damaged. Export the model again.");
    answers.push(TAGS.done);
  }
  return Buffer.concat(answers);
}
