// The JSON of the HTTP API, which the dashboard and the client read. docs/station.md lists the routes.
import type { Description, Health, Muted } from "../telemetry/messages.ts";

export const DROP_REASONS = [
  "malformed",
  "huge",
  "flood",
  "foreign",
  "too_many_devices",
  "unstored",
] as const;
export type DropReason = (typeof DROP_REASONS)[number];
export type Drops = Partial<Record<DropReason, number>>;

export interface Status {
  /** Why nothing is being stored or received, if that is so. */
  readonly problem: string | null;
  readonly devices: number;
  readonly dropped: Drops;
}

export interface DeviceSummary {
  readonly id: string;
  readonly online: boolean;
  readonly seen_ms: number;
  readonly method: string | null;
  readonly health: Health | null;
  /** The channels that its decoder ignores now. */
  readonly muted: Muted;
  readonly gaps: number;
  readonly dropped: Drops;
}

export interface Run {
  readonly boot: number;
  readonly started_ms: number;
  readonly seen_ms: number;
  readonly frames: number;
}

export interface StoredEvent {
  readonly received_ms: number;
  readonly boot: number;
  readonly kind: string;
  readonly message: string;
  readonly command: number | null;
  readonly from_s: number | null;
  readonly until_s: number | null;
}

export interface DeviceDetail extends DeviceSummary {
  readonly description: Description | null;
  /** Of each unit, or each channel of counts, in the last second. */
  readonly rates_hz: readonly number[];
  /** Each list has the newest first. */
  readonly runs: readonly Run[];
  readonly gap_list: readonly StoredEvent[];
  readonly events: readonly StoredEvent[];
}

export interface HistoryPoint {
  readonly clock_ms: number;
  readonly mean_us: number | null;
  readonly worst_us: number | null;
  readonly link_ms: number;
  readonly memory_bytes: number;
  readonly spool_bytes: number;
  readonly error: number | null;
  /** The highest surprise score, from a model that has one. */
  readonly surprise: number | null;
}

export interface LiveResults {
  readonly boot: number;
  readonly times: readonly number[];
  readonly values: readonly number[];
  readonly spikes: readonly {
    readonly sample: number;
    readonly unit: number;
    readonly amplitude: number;
  }[];
}

export interface Answer {
  readonly command: number;
  /** `sent` until the device has answered. */
  readonly state: "sent" | "done" | "refused";
  readonly message: string;
}
