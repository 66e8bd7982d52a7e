// The station and its fleet, for Prometheus.
import { Counter, Gauge, Registry } from "prom-client";
import { DROP_REASONS, type DeviceSummary, type Status } from "../api.ts";

export const METRICS_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

const DEVICE_GAUGES: Record<
  string,
  readonly [string, (device: DeviceSummary) => number | undefined]
> = {
  online: ["Whether it is connected", ({ online }) => Number(online)],
  seen_timestamp_seconds: ["When its last frame came", ({ seen_ms: seenMs }) => seenMs / 1000],
  gaps: ["Gaps in its stored results", ({ gaps }) => gaps],
  step_mean_seconds: [
    "The mean time of a step",
    ({ health }) => (health ? health.mean_us / 1e6 : undefined),
  ],
  step_worst_seconds: [
    "The longest step",
    ({ health }) => (health ? health.worst_us / 1e6 : undefined),
  ],
  overruns: ["Steps that were late or lost in this run", ({ health }) => health?.overruns],
  memory_bytes: ["Its memory", ({ health }) => health?.memory_bytes],
  spool_bytes: ["The size of its spool", ({ health }) => health?.spool_bytes],
  muted_channels: ["The channels that its decoder ignores", ({ health }) => health?.muted_channels],
  needs_calibration: [
    "Whether its cursor has lost control",
    ({ health }) => health?.needs_calibration,
  ],
  needs_refit: [
    "Whether its sorter keeps meeting unknown spikes",
    ({ health }) => health?.needs_refit,
  ],
  learning_failed: [
    "Whether its outputs have stopped predicting its targets",
    ({ health }) => health?.learning_failed,
  ],
  error: [
    "Its RMS error, in deviations of the target",
    ({ health }) => (health?.error_permille ? health.error_permille / 1000 : undefined),
  ],
  surprise_score: [
    "Its model's surprise score, which is above 1 when the recording has changed",
    ({ health }) => (health?.surprise_permille ? health.surprise_permille / 1000 : undefined),
  ],
};

export function metricsOf(
  status: Status,
  devices: readonly DeviceSummary[],
  stored: { frames: number; bytes: number },
): Promise<string> {
  const registry = new Registry();
  const named = (
    name: string,
    help: string,
    ...labelNames: string[]
  ): ConstructorParameters<typeof Counter>[0] & { collect?: never } => ({
    name: `spikelet_${name}`,
    help,
    labelNames,
    registers: [registry],
  });
  new Gauge(named("healthy", "Whether frames are being received and stored")).set(
    Number(!status.problem),
  );
  new Gauge(named("memory_bytes", "The station's resident memory")).set(process.memoryUsage.rss());
  new Counter(named("stored_frames_total", "Frames stored since the start")).inc(stored.frames);
  new Counter(named("stored_bytes_total", "Their bytes")).inc(stored.bytes);
  const dropped = new Counter(
    named("dropped_frames_total", "Frames dropped since the start", "reason"),
  );
  for (const reason of DROP_REASONS) dropped.inc({ reason }, status.dropped[reason] ?? 0);
  for (const [name, [help, valueOf]] of Object.entries(DEVICE_GAUGES)) {
    const gauge = new Gauge(named(`device_${name}`, help, "device"));
    for (const device of devices) {
      const value = valueOf(device);
      if (value !== undefined) gauge.set({ device: device.id }, value);
    }
  }
  return registry.metrics();
}
