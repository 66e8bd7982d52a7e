import { formatBytes } from "../../model/bytes.ts";
import type { DeviceSummary, Status } from "../api.ts";
import { element, note, show, table } from "./dom.ts";
import { request } from "./requests.ts";
import type { View } from "./view.ts";
import { formatDrops, formatMicroseconds, formatTime, stateOf, surpriseOf } from "./wording.ts";

const COLUMNS = [
  "Device",
  "State",
  "Gaps",
  "Model",
  "Learning",
  "Error",
  "Surprise",
  "Step",
  "Memory",
  "Last frame",
];

export function showFleet(parent: HTMLElement): View {
  const content = element("div");
  parent.append(content);
  return {
    async refresh() {
      const [devices, { dropped }] = await Promise.all([
        request<DeviceSummary[]>("api/devices"),
        request<Status>("api/status"),
      ]);
      const online = devices.filter((device) => device.online).length;
      show(
        content,
        element("h1", {}, `Fleet: ${online} of ${devices.length} online`),
        devices.length > 0
          ? element("div", { className: "card fleet" }, table(COLUMNS, devices.map(rowOf)))
          : note(
              "No device has reported yet. Start one: spikelet run MODEL RECORDING --realtime --mqtt URL --device-id ID",
            ),
        note(`Frames dropped since the station started: ${formatDrops(dropped)}.`),
      );
    },
  };
}

function rowOf(device: DeviceSummary): (Node | string)[] {
  const { id, method, health, gaps } = device;
  return [
    element("a", { href: `#${new URLSearchParams({ device: id })}` }, id),
    stateOf(device),
    element("span", { className: gaps > 0 ? "bad" : "" }, String(gaps)),
    method ?? "–",
    health ? (health.learning ? "on" : "off") : "–",
    health?.error_permille ? (health.error_permille / 1000).toFixed(2) : "–",
    surpriseOf(device) ?? "–",
    health?.steps ? formatMicroseconds(health.mean_us) : "–",
    health ? formatBytes(health.memory_bytes) : "–",
    formatTime(device.seen_ms),
  ];
}
