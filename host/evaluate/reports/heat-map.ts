// A table of numbers as coloured cells, in SVG.
import { escape } from "./escape.ts";

export interface HeatMap {
  readonly title: string;
  /** From the top. NaN is left blank. */
  readonly rows: readonly ArrayLike<number>[];
  readonly rowNames?: readonly string[];
  /** The size that gets the full colour: red above 0, and blue below. */
  readonly limit: number;
  /** Whether it takes the page's width, and not a small part of it. */
  readonly isLarge?: boolean;
}

const SHADES = 12;
const CELL_PIXELS_MAX = 28;
/** The room for the rows' names, in cells. */
const NAME_CELLS = 2;

/** Cells of one shade are one path, which keeps a large map's page small. */
export function renderHeatMap({ rows, rowNames = [], limit }: HeatMap): string {
  const paths = new Map<number, string>();
  rows.forEach((row, y) => {
    for (let x = 0; x < row.length; x++) {
      const shade = Math.round(SHADES * Math.max(-1, Math.min(row[x] / limit, 1)));
      if (shade) paths.set(shade, `${paths.get(shade) ?? ""}M${x} ${y}h1v1h-1z`);
    }
  });
  const shapes = [...paths].map(([shade, path]) => {
    const opacity = (Math.abs(shade) / SHADES).toFixed(2);
    return `<path class="${shade > 0 ? "above" : "below"}" opacity="${opacity}" d="${path}"/>`;
  });
  const names = rowNames.map((name, y) => `<text x="-0.2" y="${y + 0.65}">${escape(name)}</text>`);
  const margin = names.length > 0 ? NAME_CELLS : 0;
  const width = margin + (rows[0]?.length ?? 1);
  return `<svg viewBox="${-margin} 0 ${width} ${rows.length || 1}" style="max-width:${CELL_PIXELS_MAX * width}px" shape-rendering="crispEdges" role="img">${[...shapes, ...names].join("")}</svg>`;
}
