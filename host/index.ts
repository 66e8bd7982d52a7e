// "spikelet": the whole library. docs/library.md describes it.
export * from "./runtime/index.ts";
export { simulationReport } from "../firmware-sim/implant/report.ts";
export {
  type SimulateOptions,
  type Simulation,
  simulate,
} from "../firmware-sim/implant/simulate.ts";
export { type ConvertOptions, type Converted, convert } from "./converting/convert.ts";
export { type Benchmark, type BenchmarkOptions, benchmark } from "./benchmarking/benchmark.ts";
export { type DecodeOptions, decode } from "./decoding/decode.ts";
export { type DecodeEegOptions, decodeEeg } from "./decoding/eeg.ts";
export { fitReport } from "./fit-reports/fit-report.ts";
export { trace } from "./decoding/trace.ts";
export { decodeVoltage, sort } from "./decoding/voltage.ts";
export { type AssessOptions, assess } from "./benchmarking/assess.ts";
export type { Assessment } from "./devices/budgets.ts";
export { type Device, loadDevice } from "./devices/profile.ts";
export { externalEngine } from "./engines/index.ts";
export { type ExportOptions, type Exported, exportModel } from "./export/export.ts";
export type { Target } from "./export/targets.ts";
export { loadModel, saveModel } from "./files/models.ts";
export { adapt } from "./methods/adapt.ts";
export type { AdaptOptions, Adapted } from "./methods/adapters.ts";
export { type FitOptions, fit } from "./methods/fit.ts";
export { type Rescaled, inUnitsOf } from "./methods/frontend/rescale.ts";
export type { MethodName } from "./methods/index.ts";
export { type Eeg, type Mark, eegOf, selectEeg } from "./recordings/eeg/eeg.ts";
export { type EegOptions, openEeg } from "./recordings/eeg/open.ts";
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
export { openSpikes } from "./recordings/spikes/open.ts";
export type { SpikeTrain } from "./recordings/spikes/spike-train.ts";
export {
  type Voltage,
  type VoltageOptions,
  openVoltage,
  selectVoltage,
  voltageOf,
} from "./recordings/voltage/open.ts";
export { scoreReport } from "./reports/score-report.ts";
export type { Progress } from "./runtime/progress.ts";
export { type EegScore, type EegScoreOptions, scoreEeg } from "./scoring/eeg-score.ts";
export { type Score, type ScoreOptions, score } from "./scoring/score.ts";
export { type Agent, type AgentOptions, connectDevice } from "./telemetry/agent.ts";
export { type Forwarded, forward } from "./telemetry/gateway.ts";
export type { Delivery, UplinkOptions } from "./telemetry/uplink.ts";
export { type SpikeScore, type SpikeScoreOptions, scoreSpikes } from "./scoring/spike-score.ts";
export { threadedEngine } from "./threads/engine.ts";
