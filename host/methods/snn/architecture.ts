// Chooses the rule and the sizes from the budget.
import { InputError } from "../../model/errors.ts";
import { CELLS_MAX } from "../../model/stages/snn.ts";
import { firstThatFits } from "../budget.ts";
import type { Dataset } from "../dataset.ts";
import type { FitContext } from "../method.ts";
import { type Architecture, shapeOf } from "./network.ts";

const FULL_SIZE = [256, 128] as const;
const DEFAULT_BUDGET_BYTES = 2 ** 20;

export function chooseArchitecture(dataset: Dataset, context: FitContext): Architecture {
  const { rule, hidden, budgetBytes } = context;
  checkChoices(context);
  const sizes = hidden ? [hidden] : shrinkingSizes();
  const candidates = sizes.map((cells): Architecture => ({ rule: rule ?? "lean", hidden: cells }));
  const shapes = candidates.map((candidate) => ({ ...shapeOf(dataset, candidate, 0), candidate }));
  return firstThatFits(shapes, budgetBytes ?? (hidden ? Infinity : DEFAULT_BUDGET_BYTES)).candidate;
}

/** Every size from the full one down, with the second layer about half the first. */
function shrinkingSizes(): [number, number][] {
  const sizes: [number, number][] = [];
  for (let first: number = FULL_SIZE[0]; first > 0; first -= 8) {
    sizes.push([first, Math.ceil(first / 16) * 8]);
  }
  return sizes;
}

function checkChoices({ rule, hidden }: FitContext): void {
  if (rule !== undefined && rule !== "paper" && rule !== "lean") {
    throw new InputError(`There is no rule "${rule}". Use --rule paper or --rule lean.`);
  }
  const isSize = (cells: number): boolean => cells % 8 === 0 && cells > 0 && cells <= CELLS_MAX;
  if (hidden && (hidden.length !== 2 || !hidden.every(isSize))) {
    throw new InputError(
      `--hidden takes two multiples of 8 up to ${CELLS_MAX}, like 256,128, not ${hidden}.`,
    );
  }
}
