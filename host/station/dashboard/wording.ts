import { CHANGED_SCORE } from "../../telemetry/surprise.ts";
import type { DeviceSummary, Drops } from "../api.ts";
import { element } from "./dom.ts";

export function stateOf({ online, health }: DeviceSummary): HTMLElement {
  const state = !online ? "offline" : health?.on_trial ? "on trial" : "online";
  return element("span", { className: `state ${state.replace(" ", "-")}` }, state);
}

/** What its model's surprise score says of its recording. Undefined if it has no such score. */
export function surpriseOf({ health }: DeviceSummary): HTMLElement | undefined {
  if (!health?.surprise_permille) return undefined;
  const score = health.surprise_permille / 1000;
  const [className, text] =
    score > CHANGED_SCORE
      ? ["state changed", "recording changed"]
      : ["state", "recording as usual"];
  return element("span", { className }, `${text}: ${score.toFixed(score < 10 ? 2 : 0)}`);
}

export function formatTime(milliseconds: number): string {
  const date = new Date(milliseconds);
  return date.toDateString() === new Date().toDateString()
    ? date.toLocaleTimeString()
    : date.toLocaleString();
}

export function formatDrops(drops: Drops): string {
  return (
    Object.entries(drops)
      .map(([reason, count]) => `${count} ${reason.replaceAll("_", " ")}`)
      .join(", ") || "none"
  );
}

export function formatMicroseconds(time: number): string {
  return time < 1000 ? `${time} µs` : `${(time / 1000).toFixed(1)} ms`;
}
