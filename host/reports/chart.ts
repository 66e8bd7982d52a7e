/** A plot as a report hands it to its page. NaN is a gap, and reaches the page as null. */
export interface Chart {
  readonly title: string;
  readonly xLabel: string;
  readonly x: readonly number[];
  readonly lines: readonly Line[];
}

export interface Line {
  readonly label: string;
  readonly values: readonly number[];
  /** Drawn in grey, as what the others are compared with. */
  readonly isReference?: boolean;
}
