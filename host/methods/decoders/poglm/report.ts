// poglm's part of the fit's report: who excites and who inhibits whom.
import type { HeatMap } from "../../../evaluate/reports/heat-map.ts";
import type { Section } from "../../../evaluate/reports/html.ts";
import { quantile } from "../../../math/statistics.ts";
import type { CountsModel, Stage } from "../../../model/model.ts";
import type { PoglmOptions } from "../../../model/stages/poglm.ts";
import type { Shown } from "../../method.ts";
import { weightsIn } from "../../networks/weights.ts";
import { REST, blankWeights } from "./design.ts";

const LINKS_LISTED = 12;
/** The share of a map's weights that are below its full colour. */
const COLOURED_SHARE = 0.995;

/** W, as rows of receivers by columns of senders. The channels come first, and then the hidden units. */
export function connectivityOf(stage: Stage): Float64Array[] {
  const options = stage.options as PoglmOptions;
  const { channels, latents } = options;
  const design = { ...options, law: "poisson", link: "softplus", rest: REST } as const;
  const weights = weightsIn(stage, blankWeights(design));
  const blocks = [
    ["coupling", "hidden.outgoing"],
    ["hidden.incoming", "hidden.lateral"],
  ];
  const sideOf = (cell: number): number => Number(cell >= channels);
  return Array.from({ length: channels + latents }, (_, receiver) =>
    new Float64Array(channels + latents).map((_, sender) => {
      const { shape, values } = weights[`${blocks[sideOf(receiver)][sideOf(sender)]}.weights`];
      const [row, column] = [sender, receiver].map((cell) => cell - sideOf(cell) * channels);
      return values[row * shape[1] + column];
    }),
  );
}

export function showPoglm({ stages: [stage], input }: CountsModel): Shown {
  const { channels, latents } = stage.options as PoglmOptions;
  const matrix = connectivityOf(stage);
  const visible = matrix.slice(0, channels).map((row) => row.subarray(0, channels));
  const basis = Array.from(stage.tensors.basis.data, Number);
  return {
    notes: [
      "The validation score is in bits a spike, over a constant rate for each channel. A surprise score above 1 says that the recording has changed.",
    ],
    charts: [
      {
        title: "The weight of each past bin in the history",
        kind: "bars",
        xLabel: "bins back",
        x: basis.map((_, lag) => lag + 1),
        lines: [{ label: "weight", values: basis }],
      },
    ],
    sections: [
      {
        title: "Connectivity",
        note: "A row receives and a column sends, with the first channel at the top left. Red excites and blue inhibits. A weight is the change in the receiver's drive for one deviation of the sender's count. It shows what predicts what, and does not prove a synapse.",
        maps: [mapOf("Between channels", visible)],
      },
      strongestLinks(visible, input.channelNames),
      ...(latents > 0 ? [hiddenSection(matrix, channels)] : []),
    ],
  };
}

function hiddenSection(matrix: readonly Float64Array[], channels: number): Section {
  const units = matrix.slice(channels);
  const outgoing = units.map((_, unit) =>
    Float64Array.from(matrix.slice(0, channels), (row) => row[channels + unit]),
  );
  const incoming = units.map((row) => row.subarray(0, channels));
  const lateral = units.map((row) => row.subarray(channels));
  return {
    title: "Hidden units",
    note: "A row is a hidden unit. Each sums up what several channels share, and is not a cell. The weights between them are barely determined by the data.",
    maps: [
      mapOf("From each unit to the channels", outgoing),
      mapOf("From the channels to each unit", incoming),
      { ...mapOf("Between units", lateral), isLarge: false },
    ],
  };
}

function mapOf(title: string, rows: readonly Float64Array[]): HeatMap {
  const sizes = Float64Array.from(rows.flatMap((row) => Array.from(row, Math.abs)));
  const limit = quantile(sizes, COLOURED_SHARE) || 1;
  return { title: `${title}: full colour at ±${limit.toPrecision(2)}`, rows, limit, isLarge: true };
}

function strongestLinks(rows: readonly Float64Array[], names: readonly string[]): Section {
  const links = rows
    .flatMap((row, receiver) => Array.from(row, (weight, sender) => ({ sender, receiver, weight })))
    .filter(({ sender, receiver }) => sender !== receiver)
    .sort((one, other) => Math.abs(other.weight) - Math.abs(one.weight))
    .slice(0, LINKS_LISTED)
    .map(({ sender, receiver, weight }) => [names[sender], names[receiver], weight.toFixed(3)]);
  return {
    title: "The strongest links between channels",
    table: [["from", "to", "weight"], ...links],
  };
}
