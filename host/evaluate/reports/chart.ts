/** A plot as a report hands it to its page. NaN is a gap, and reaches the page as null. */
export interface Chart {
  readonly title: string;
  /** Lines by default. Bars are centred on their x. A raster is taller, with finer points. */
  readonly kind?: "lines" | "bars" | "points" | "raster";
  readonly xLabel: string;
  readonly x: readonly number[];
  /** What to call each x, when x counts from 0. */
  readonly xNames?: readonly string[];
  readonly lines: readonly Line[];
  /** What the axes span before any zoom. By default, the data. */
  readonly xRange?: readonly [number, number];
  readonly yRange?: readonly [number, number];
}

export interface Line {
  readonly label: string;
  readonly values: readonly number[];
  /** Drawn in grey, as what the others are compared with. */
  readonly isReference?: boolean;
  /** Drawn in red, as what should not be there. */
  readonly isWarning?: boolean;
}

/** Small charts side by side. Each zooms by itself, and is drawn only while it is in view. */
export interface ChartRow {
  readonly title: string;
  readonly charts: readonly Chart[];
}
