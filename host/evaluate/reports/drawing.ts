// Paths and rings on a plane, as SVG. It holds only numbers.
type Point = readonly [x: number, y: number];

export interface Drawing {
  readonly title: string;
  readonly size: Point;
  readonly ringRadius: number;
  /** Each leads towards a ring, and is red if it failed. */
  readonly paths: readonly { points: readonly Point[]; ring: Point; hasFailed: boolean }[];
}

export function renderDrawing({ size, ringRadius, paths }: Drawing): string {
  const shapes = paths.map(({ points, ring: [x, y], hasFailed }) => {
    const line = points.map((point) => point.map(Math.round).join()).join(" ");
    const ring = `<circle cx="${Math.round(x)}" cy="${Math.round(y)}" r="${ringRadius}"/>`;
    return `<g class="${hasFailed ? "failed" : "reached"}">${ring}<polyline points="${line}"/></g>`;
  });
  return `<svg viewBox="0 0 ${size.join(" ")}" role="img">${shapes.join("")}</svg>`;
}
