import * as z from "zod/mini";
import {
  type Layout,
  type Range,
  counter,
  pooled,
  quietCounter,
  scratch,
  state,
} from "../layout.ts";
import { SPIKE_WORDS } from "../ports.ts";
import type { StageType } from "../stage-type.ts";
import { integer } from "./options.ts";
import {
  consistent,
  matchesScratch,
  matchingCost,
  mostUnits,
  matcherFields,
  sorterLayout,
  sorting,
  spikeRanges,
  spikeScratch,
} from "./sorter.ts";

/** A path starts with four i32: its score, its rank, its count of onsets, and a spare. */
const PATH_HEADER_WORDS = 8;
const PEAKS_PER_UNIT = 12;

const options = z
  .strictObject({
    ...matcherFields,
    /** The most paths, and the most undecided onsets on one. */
    beam: integer(2, 4096),
    depth: integer(1, 64),
    memory: integer(2, 256),
    marginQ6: integer(0, 1 << 27),
    marginShareQ8: integer(0, 256),
  })
  .check(consistent);
export type HmmOptions = z.infer<typeof options>;

export const hmm: StageType<HmmOptions> = {
  kind: 5,
  ...sorting,
  groupLists: ["groups", "beams"],
  codeKiB: 17,
  options,
  layout,
  // A search starts from one path, on which every unit rests.
  firstState: ({ groups }) => ({ "beams.size": groups.map(() => 1) }),
  cost: matchingCost(180, 150),
};

function layout(options: HmmOptions): Layout {
  const { beam, depth, memory, marginQ6, marginShareQ8, groups, hop, lag } = options;
  const pathWords = PATH_HEADER_WORDS + SPIKE_WORDS * depth;
  const peaks = PEAKS_PER_UNIT * mostUnits(options);
  // A full beam or look-ahead only drops paths that are already behind.
  const full = quietCounter();
  const beamLayout = (units: number): Layout => {
    const header: (Range | undefined)[] = [
      undefined,
      undefined,
      undefined,
      undefined,
      [0, depth],
      [0, 0],
    ];
    const onset = spikeRanges(units, hop + lag);
    const paths = state("I16", [beam, pathWords], (index) => {
      const word = index % pathWords;
      return word < PATH_HEADER_WORDS ? header[word] : onset[word % SPIKE_WORDS];
    });
    return { size: state("I32", [], [1, beam]), paths, full };
  };
  return {
    ...sorterLayout(options),
    beams: pooled(groups.map(({ units }) => beamLayout(units))),
    search: {
      memory,
      depth,
      marginQ6,
      marginShareQ8,
      outlook: {
        count: scratch("I32", []),
        peaks: spikeScratch(peaks),
        gainsQ6: scratch("I32", [peaks]),
        rankedWith: scratch("I32", []),
        full: quietCounter(),
      },

      draft: scratch("I16", [1, pathWords]),
      leftover: matchesScratch(options),
      crowded: counter(),
      unmerged: quietCounter(),
    },
  };
}
