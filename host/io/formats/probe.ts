// probeinterface's JSON: where each channel's contact is.
import * as z from "zod/mini";
import { InputError } from "../../model/errors.ts";
import { decodeText, readJson } from "./sidecar.ts";
import { headOf } from "./source.ts";

const MICROMETRES = { um: 1, mm: 1e3, m: 1e6 };
const schema = z.object({
  probes: z.array(
    z.object({
      si_units: z.enum(["um", "mm", "m"]),
      contact_positions: z.array(z.array(z.number()).check(z.minLength(2), z.maxLength(3))),
      device_channel_indices: z.nullish(z.array(z.int())),
    }),
  ),
});

export function isProbeFile(path: string): boolean {
  return /^\s*\{.*"(probeinterface|contact_positions)"/s.test(decodeText(headOf(path, 2 ** 12)));
}

/** Positions in micrometres, by channel. With no wiring, contacts are in the channels' order. */
export function readProbe(path: string): Map<number, number[]> {
  const probes = schema.safeParse(readJson(path)).data?.probes;
  if (!probes)
    throw new InputError(
      `${path}: it is not a probe as probeinterface writes one. Save it with write_probeinterface.`,
    );
  const contacts = probes.flatMap((probe) =>
    probe.contact_positions.map((position, at) => ({
      channel: probe.device_channel_indices?.[at],
      position: position.map((value) => value * MICROMETRES[probe.si_units]),
    })),
  );
  return new Map(
    contacts.flatMap(({ channel, position }, at) =>
      (channel ?? at) < 0 ? [] : [[channel ?? at, position]],
    ),
  );
}
