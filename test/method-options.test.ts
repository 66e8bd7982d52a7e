// What follows from the options and the roles that the methods declare.
import { Command } from "commander";
import { describe, expect, it } from "vitest";
import { addAdapt } from "../host/cli/adapt.ts";
import { addFit } from "../host/cli/fit.ts";
import { readFlags } from "../host/cli/method-flags.ts";
import { fit, fitWarnings, loadDevice, loadModel } from "../host/index.ts";
import { ADAPT_OFFER } from "../host/methods/adapt.ts";
import { FIT_OFFER, chainOf } from "../host/methods/chain.ts";
import { METHODS } from "../host/methods/index.ts";
import * as table from "../host/methods/table.ts";
import { flagOf } from "../host/methods/options.ts";

function helpFor(...args: string[]): string {
  let text = "";
  const program = new Command()
    .exitOverride()
    .configureOutput({ writeOut: (own) => (text += own) });
  [addFit, addAdapt].forEach((add) => add(program));
  expect(() => program.parse(args, { from: "user" })).toThrow("(outputHelp)");
  return text;
}

const flagsIn = (help: string) =>
  Array.from(help.matchAll(/^ {2}(--[\w-]+)/gm), ([, flag]) => flag);
const flagsOf = (options: object) =>
  Object.entries(options).flatMap(([name, own]) => {
    const flag = flagOf(name, own);
    return own.opposite ? [flag, flag.replace("--", "--no-")] : [flag];
  });
const COMMON = flagsIn(helpFor("help", "fit"));
const ownFlagsIn = (help: string) => flagsIn(help).filter((flag) => !COMMON.includes(flag));

it("has a stage for each line of the table", () => {
  expect(Object.keys(METHODS).sort()).toEqual(Object.keys(table).sort());
});

describe("help", () => {
  it.each(Object.keys(METHODS))("shows the flags of %s and of no other method", (name) => {
    const help = helpFor("help", "fit", name);
    expect(ownFlagsIn(help)).toEqual(flagsOf(METHODS[name].options));
    expect(help).toContain(METHODS[name].summary);
    expect(helpFor("fit", name, "--help")).toBe(help);
    expect(helpFor("fit", "-o", "out", name, "-h")).toBe(help);
  });

  it("shows each flag of a chain once", () => {
    expect(ownFlagsIn(helpFor("help", "fit", "gcsc+hmm+wiener"))).toEqual([
      "--band",
      "--notch",
      "--reference",
      "--group",
      "--steps",
      ...["--lean", "--no-lean", "--work-limit"],
      "--units",
      "--base",
      "--lags",
      ...["--cursor", "--workspace", "--gain", "--smoothing", "--dead-zone", "--debounce"],
    ]);
  });

  it("gives a shared flag each method's own range", () => {
    const lags = (name: string) =>
      /--lags[^]*?\(([^]*?)\)/.exec(helpFor("help", "fit", name))[1].replace(/\s+/g, " ");
    expect(["wiener", "poglm"].map(lags)).toEqual([
      "a whole number from 1 to 256",
      "a whole number from 1 to 32",
    ]);
  });

  it("leaves out the flags for other kinds of input", () => {
    expect(flagsIn(helpFor("help", "fit", "hmm"))).toContain("--dtype");
    expect(flagsIn(helpFor("help", "fit", "kalman"))).not.toContain("--dtype");
  });

  it("shows every method's flags of adapt", () => {
    expect(flagsIn(helpFor("help", "adapt"))).toEqual(
      expect.arrayContaining(["--source-free", "--mean", "--patch"]),
    );
  });
});

describe("flags", () => {
  // The command is parsed before the method is known.
  it.each([FIT_OFFER, ADAPT_OFFER])("of one name have one form in every method", (offer) => {
    const forms = new Map();
    for (const [name, option] of Object.values(offer).flatMap(Object.entries)) {
      const form = [flagOf(name, option), option.argument?.endsWith("...>"), option.opens];
      expect(form, name).toEqual(forms.get(name) ?? form);
      forms.set(name, form);
    }
  });

  it.each([
    ["snn", { hidden: "16,8", learningRate: "5e-1" }, { hidden: [16, 8], learningRate: 0.5 }],
    ["hmm", { group: "0-2,5/3", notch: "50" }, { group: [[0, 1, 2, 5], [3]], notch: 50 }],
    ["hmm", { group: "4", notch: "none" }, { group: 4, notch: "none" }],
    [
      "rpnt",
      { places: "0,0/4,-1.5", unlabelled: true },
      {
        places: [
          [0, 0],
          [4, -1.5],
        ],
        unlabelled: true,
      },
    ],
    [
      "bandpower",
      { window: "500ms", bands: "8-13,13-30" },
      {
        windowSeconds: 0.5,
        bands: [
          [8, 13],
          [13, 30],
        ],
      },
    ],
  ])("of %s are read from %o", (method, flags, options) => {
    expect(readFlags(FIT_OFFER, method, flags)).toEqual(options);
  });

  it.each([
    ["wiener", { lags: "many" }, "--lags takes a whole number from 1 to 256, not many."],
    ["fda", { depth: "" }, "--depth takes a whole number from 0 to 8, not ."],
    ["poglm", { lags: "33" }, "--lags takes a whole number from 1 to 32, not 33."],
    ["hmm", { group: "3-1" }, "or lists of channels like 0-3/4,6/5,7, not 3-1."],
    ["snn", { rule: "hebb" }, "--rule takes lean or paper, not hebb."],
    ["psdnorm+usleep", { taps: "4" }, "--taps takes an odd number from 1 to 65, not 4."],
  ])("of %s are refused as %o", (method, flags, message) => {
    expect(() => readFlags(FIT_OFFER, method, flags)).toThrow(message);
  });
});

it("checks the library's options before it reads a recording", async () => {
  await expect(fit("wiener", [], { lags: 0 })).rejects.toThrow("--lags takes a whole number");
  await expect(fit("hmm+kalman", [], { windowSeconds: 2 })).rejects.toThrow(
    "--window is an option of bandpower, usleep, gopsa and codebrain, not of hmm+kalman.",
  );
});

describe("chains", () => {
  it.each([
    ["kalman", "counts"],
    ["gcsc+comp+snn", "voltage"],
    ["multilayer", "voltage"],
    ["psdnorm", "eeg"],
    ["psdnorm+gopsa", "eeg"],
  ])("%s takes %s", (name, kind) => {
    expect(chainOf(name).takes).toBe(kind);
  });

  it.each([
    ["gcsc+deconv", "gcsc can also clean the signal for hmm or comp, like gcsc+hmm"],
    ["hmm+comp", "is not a chain"],
    ["snn+kalman", "is not a chain"],
    ["hmm+multilayer", "multilayer stands alone"],
    ["bandpower+psdnorm", "put psdnorm before one of bandpower"],
    ["psdnorm+snn", "For EEG"],
    ["hmm+", 'There is no method ""'],
    ["frontend", "There is no method"],
    ["constructor", "There is no method"],
  ])("%s is refused", (name, message) => {
    expect(() => chainOf(name)).toThrow(message);
  });
});

it("gives the library the warnings of a fit", async () => {
  const model = await loadModel("test/fixtures/v1-psdnorm-bandpower.spikelet");
  const poor = { ...model, provenance: { warnings: ["stored."], validation_auroc: 0.5 } };
  expect(fitWarnings(poor)).toEqual(["stored.", expect.stringMatching(/AUROC is only 0.500/)]);
  const hasty = { ...(await loadDevice("pi-4")), latencyBudgetMs: 1 };
  expect(fitWarnings(poor, hasty).slice(2)).toContainEqual(
    expect.stringMatching(/delays the signal.*Use fewer --taps/),
  );
});
