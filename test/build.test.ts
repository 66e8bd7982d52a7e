// A step of the build is skipped only when running it would change nothing.
import {
  mkdirSync,
  readFileSync,
  readdirSync,
  renameSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { beforeEach, expect, it } from "vitest";
import { step } from "../scripts/steps.js";
import { scratchFolder } from "./support/data.ts";

const path = scratchFolder();

/** Copies the sources, and says whether it had to. */
async function build(meanwhile = () => {}) {
  let hasRun = false;
  await step(
    path("stamp"),
    { inputs: [path("source")], outputs: () => [path("out")] },
    async () => {
      hasRun = true;
      mkdirSync(path("out"));
      for (const name of readdirSync(path("source")))
        writeFileSync(path(`out/${name}`), readFileSync(path(`source/${name}`)));
      meanwhile();
    },
  );
  return hasRun;
}

const contentsOf = (folder) =>
  readdirSync(path(folder)).map((name) => [name, readFileSync(path(`${folder}/${name}`), "utf8")]);

beforeEach(async () => {
  for (const name of readdirSync(path())) rmSync(path(name), { recursive: true });
  mkdirSync(path("source"));
  for (const name of ["one", "two"]) writeFileSync(path(`source/${name}`), name);
  await build();
});

it("skips a step whose files have only new dates", async () => {
  utimesSync(path("source/one"), 1, 1);
  expect(await build()).toBe(false);
});

it.each(
  Object.entries({
    "an edited source": () => writeFileSync(path("source/one"), "uno"),
    "a new source": () => writeFileSync(path("source/three"), ""),
    "a renamed source": () => renameSync(path("source/two"), path("source/zwei")),
    "a deleted source": () => rmSync(path("source/two")),
    "a truncated output": () => writeFileSync(path("out/one"), "o"),
    "a deleted output": () => rmSync(path("out/two")),
    "a step that failed": async () => {
      rmSync(path("out/two"));
      await expect(build(() => expect.fail("interrupted"))).rejects.toThrow("interrupted");
    },
    "a source that was edited during the step": async () => {
      rmSync(path("out/two"));
      await build(() => writeFileSync(path("source/one"), "uno"));
    },
  }),
)("runs a step again, once, after %s", async (_, change) => {
  await change();
  expect([await build(), await build()]).toEqual([true, false]);
  expect(contentsOf("out")).toEqual(contentsOf("source"));
});
