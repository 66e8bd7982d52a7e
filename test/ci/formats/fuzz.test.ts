// Damaged files give an error that names the cause, or some samples. They give nothing else.
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { InputError, convert } from "../../../host/index.ts";
import { findHoldings } from "../../../host/io/formats/index.ts";
import { readProbe } from "../../../host/io/formats/probe.ts";
import { scratchFolder } from "../../support/data.ts";
import { RIGS, sampleOf, save } from "../../formats/rigs.ts";
import { nev, probe } from "../../formats/writers.ts";

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 400);
const GROWTH_MAX = 2 ** 26;
const WORDS = [0, 1, -1, 2 ** 31 - 1, 2 ** 31, 2 ** 30, 2 ** 24, 65535, 32768, 0x39393939];
const NUMBERS = ["0", "-1", "99999999", "1e99", "0.000001", "nan", "", "1.5"];

const at = scratchFolder();
const sample = { ...sampleOf(1024, 2), pause: [512, 700] } as const;

function damaged(original: Buffer, below: (limit: number) => number) {
  let bytes = Buffer.from(original);
  for (let count = 1 + below(3); count > 0 && bytes.length > 8; count--) {
    const place = below(Math.min([64, 400, 1200, Infinity][below(4)], bytes.length - 4));
    const kind = below(8);
    if (kind < 2) bytes[place] = below(256);
    else if (kind < 5)
      bytes.writeInt32LE(WORDS[below(WORDS.length)] | 0, place & (kind === 2 ? ~0 : ~1));
    else if (kind === 5) bytes = bytes.subarray(0, place);
    else {
      const rest = bytes
        .toString("latin1", place)
        .replace(/\d+ */, (own) => NUMBERS[below(NUMBERS.length)].padEnd(own.length));
      bytes = Buffer.concat([bytes.subarray(0, place), Buffer.from(rest, "latin1")]);
    }
  }
  return bytes;
}

async function readAll(path: string, check: () => void) {
  const holdings = await findHoldings(path);
  for (const signal of holdings?.signals ?? []) {
    let values = 0;
    for await (const block of signal.blocks(0, signal.length)) {
      expect((values += block.length)).toBeLessThan(2 ** 22);
      check();
    }
    expect(values).toBe(signal.length * signal.channels.length);
  }
  for (const set of holdings?.spikes ?? []) await set.read();
  await holdings?.events();
}

async function fuzz(files: Record<string, Buffer>, read, rounds = ROUNDS) {
  let state = 1;
  const below = (limit) =>
    Math.floor(((state = (state * 48271) % 2147483647) / 2147483647) * limit);
  const names = Object.keys(files);
  let refused = 0;
  for (let round = 0; round < rounds; round++) {
    const name = names[below(names.length)];
    const path = save(at("fuzz"), { ...files, [name]: damaged(files[name], below) });
    const before = process.memoryUsage().arrayBuffers;
    const check = () =>
      expect(process.memoryUsage().arrayBuffers - before, `round ${round}`).toBeLessThan(
        GROWTH_MAX,
      );
    try {
      await read(path, check);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      refused++;
    }
    check();
  }
  expect(refused).toBeGreaterThan(0);
}

it.each(Object.keys(RIGS))("survives damaged %s", (name) =>
  fuzz(RIGS[name].files(sample), readAll),
);

it("survives damaged nev", () =>
  fuzz(
    {
      file: nev(
        Array.from({ length: 20 }, (_, spike) => [100 * spike, 1 + (spike % 3), spike % 2]),
      ),
    },
    readAll,
  ));

it("survives a damaged probe", () =>
  fuzz(
    {
      file: probe(
        [
          [0, 0],
          [0, 20],
        ],
        [1, 0],
      ),
    },
    readProbe,
  ));

it.each(["npz", "nwb"])("survives damaged %s", async (format) => {
  await convert(save(at(), RIGS.edf.files(sample)), at(`whole.${format}`));
  await fuzz({ file: readFileSync(at(`whole.${format}`)) }, readAll, ROUNDS / 4);
});

it("survives a damaged NIR graph", () =>
  fuzz(
    { file: readFileSync("test/fixtures/snntorch/recurrent.nir") },
    (path) => convert(path, at("graph.spikelet")),
    ROUNDS / 4,
  ));
