// A model as C source. A name from a user's file goes into it only as numbers.
import { secondsOf } from "../../model/ends.ts";
import { type Model, methodOf, takesEeg, takesVoltage, usesFloats } from "../../model/model.ts";
import { GAP } from "../../model/ports.ts";
import { outputLagOf, windowPaceOf } from "../../runtime/eeg-pipeline.ts";
import { workspaceOf } from "../../runtime/posts.ts";
import { describe } from "../../telemetry/messages.ts";
import type { Image } from "./image.ts";

const LINE_ITEMS = 12;

function list(items: readonly (string | number)[], lineEnd = "\n"): string {
  const lines = Array.from({ length: Math.ceil(items.length / LINE_ITEMS) }, (_, line) =>
    items.slice(line * LINE_ITEMS, (line + 1) * LINE_ITEMS).join(", "),
  );
  return `{${lines.join(`,${lineEnd}  `) || 0}}`;
}

function descriptionOf(model: Model, map: Image["map"]): Buffer {
  return Buffer.from(JSON.stringify(describe(model, map.bytes)));
}

export function modelHeader(model: Model, { map, places, checkpoint }: Image): string {
  const { input, output } = model;
  const frameSeconds = secondsOf(input, 1);
  const sizes = {
    VOLTAGE: Number(takesVoltage(model)),
    EEG: Number(takesEeg(model)),
    FLOATS: Number(usesFloats(model)),
    LEARNS: Number(places.targets > 0),
    CHANNELS: places.channels,
    BLOCK: places.block,
    UNITS: places.units,
    OUTPUTS: places.outputs,
    AXES: places.axes,
    MASKABLE: places.maskable,
    TRACES: places.traceNames.length,
    ...Object.fromEntries(places.traceNames.map((name, at) => [`TRACE_${name.toUpperCase()}`, at])),
    TRACE_DELAY: places.traceDelay,
    CHECKPOINT_BYTES: checkpoint.length,
    PATCH_BYTES: places.patchBytes,
    CONSTANT_BYTES: map.constantBytes,
    RAM_BYTES: map.bytes - map.constantBytes,
    DESCRIPTION_BYTES: descriptionOf(model, map).length,
    STEPS_PER_SECOND: Math.max(Math.round(1 / (places.block * frameSeconds)), 1),
    FRAME_MS_Q16: Math.round(1000 * frameSeconds * 2 ** 16),
    ...(takesEeg(model) && {
      BIN_SAMPLES: windowPaceOf(model).each,
      OUTPUT_LAG: outputLagOf(model),
    }),
  };
  const workspace = workspaceOf(model);
  const conversions = {
    INPUT_SCALE: input.scale,
    ...(input.kind === "counts"
      ? { BIN_SECONDS: input.binSeconds }
      : { SAMPLE_RATE: input.sampleRate }),
    ...("offset" in input && { INPUT_OFFSET: input.offset }),
    ...(workspace && { WORKSPACE: workspace.flat() }),
    ...(input.kind === "voltage" && { INPUT_OFFSETS: input.offsets }),
    ...((input.kind === "eeg" || "takesGaps" in input) && { GAP }),
    ...("windowSeconds" in output && { WINDOW_SECONDS: output.windowSeconds }),
    ...("lfp" in input &&
      input.lfp && {
        LFP_CHANNELS: input.lfp.names.length,
        LFP_OFFSETS: input.lfp.offsets,
        LFP_SCALES: input.lfp.scales,
      }),
    ...("binSeconds" in output && { BIN_SECONDS: output.binSeconds }),
    ...(output.kind === "values" && {
      OUTPUT_MEANS: output.mean,
      OUTPUT_DEVIATIONS: output.deviation,
    }),
    ...("units" in output && {
      AMPLITUDE_SCALES: output.units.map(({ amplitudeScale }) => amplitudeScale),
      UNIT_CHANNELS: output.units.map(({ channel }) => channel),
    }),
  };
  const define = ([name, value]: [string, number | readonly number[]]): string =>
    `#define SPIKELET_${name} ${typeof value === "number" ? value : list(value, " \\\n")}`;
  return [
    `// The sizes of one ${methodOf(model)} model. \`spikelet export\` wrote this file.`,
    "#ifndef SPIKELET_MODEL_H\n#define SPIKELET_MODEL_H\n",
    ...Object.entries(sizes).map(define),
    "\n// For your own conversions. The library uses none of these.",
    "//   a frame's value = round((sample - offset) * scale), where counts have no offset",
    ...("offset" in input
      ? [
          "//   these features are signed: add SPIKELET_INPUT_OFFSET first, and give no value below 0",
        ]
      : []),
    ...(workspace
      ? [
          "//   a position = SPIKELET_ONE * ((yours - least) / (greatest - least) - 0.5), by each axis's pair in SPIKELET_WORKSPACE",
        ]
      : []),
    ...(input.kind === "eeg"
      ? ["//   EEG has none either: give the low 16 bits, or SPIKELET_GAP for a missing sample"]
      : []),
    ...("takesGaps" in input
      ? [
          "//   any LFP ends the frame, with its own offsets and scales, and SPIKELET_GAP is a missing value",
        ]
      : []),
    "//   an output in your units = mean + deviation * value / SPIKELET_ONE",
    ...Object.entries(conversions).map(define),
    "\n#endif\n",
  ].join("\n");
}

export function modelSource(model: Model, { map, places, constants, checkpoint }: Image): string {
  const address = (at: number): string =>
    at < map.constantBytes ? `IN_FLASH(${at})` : `IN_RAM(${at - map.constantBytes})`;
  const words = Array.from(new Uint32Array(constants.buffer), (word, index) =>
    map.addressWords.has(index) ? address(word) : `${word}u`,
  );
  const ports = (
    [
      "input",
      "spikes",
      "values",
      "traces",
      "targets",
      "filled",
      "mailbox",
      "observation",
      "unconfirmed",
      "stale",
      "mask",
      "muted",
    ] as const
  ).map((name) => `  .${name} = ${address(places[name])},`);
  return [
    "// One model's records, parameters and first state. `spikelet export` wrote this file.",
    '#include "spikelet_image.h"\n',
    "_Alignas(16) uint8_t spikelet_ram[SPIKELET_COPIED_BYTES + SPIKELET_RAM_BYTES];\n",
    `_Alignas(16) const uint32_t spikelet_constants[] = ${list(words)};\n`,
    `const uint8_t spikelet_first_checkpoint[] = ${list([...checkpoint])};\n`,
    `const uint8_t spikelet_description[] = ${list([...descriptionOf(model, map)])};\n`,
    `static const spikelet_span spans[] = ${list(places.spans.map(([at, bytes]) => `{${address(at)}, ${bytes}}`))};\n`,
    "const spikelet_layout spikelet_places = {",
    `  .fingerprint = ${places.fingerprint}u,`,
    ...ports,
    `  .delay = ${places.delay},`,
    `  .lost_bins = ${places.lostBins},`,
    `  .reviewed_groups = ${places.reviewedGroups},`,
    `  .span_count = ${places.spans.length},`,
    "  .spans = spans,\n};\n",
  ].join("\n");
}
