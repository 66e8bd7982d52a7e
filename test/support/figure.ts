/** Gives a figure back, and prints it if SPIKELET_FIGURES is set. docs/results.md quotes these. */
export function figure(name: string, value: number): number {
  if (process.env.SPIKELET_FIGURES) console.log(`figure: ${name}: ${value.toPrecision(4)}`);
  return value;
}
