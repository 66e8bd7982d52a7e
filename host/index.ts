// "spikelet": the whole library. docs/library.md describes it.
export * from "./runtime/index.ts";
export { type Benchmark, type BenchmarkOptions, benchmark } from "./decoding/benchmark.ts";
export { type DecodeOptions, decode } from "./decoding/decode.ts";
export { loadModel, saveModel } from "./files/models.ts";
export { type FitOptions, fit } from "./methods/fit.ts";
export type { MethodName } from "./model/stages/index.ts";
export {
  type OpenOptions,
  type Output,
  type Truth,
  openOutput,
  openRecording,
  openTruth,
} from "./recordings/open.ts";
export type { Recording, Series } from "./recordings/recording.ts";
export { type Range, selectRange } from "./recordings/select.ts";
export { scoreReport } from "./reports/score-report.ts";
export type { Progress } from "./runtime/progress.ts";
export { type Score, type ScoreOptions, score } from "./scoring/score.ts";
