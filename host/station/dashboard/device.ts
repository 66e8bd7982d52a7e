import { formatBytes } from "../../model/bytes.ts";
import type { DeviceDetail, StoredEvent } from "../api.ts";
import { Chart } from "./chart.ts";
import { Controls } from "./controls.ts";
import { card, element, note, show, table } from "./dom.ts";
import { History } from "./history.ts";
import { Live } from "./live.ts";
import { pathOf, request } from "./requests.ts";
import type { View } from "./view.ts";
import { formatDrops, formatTime, stateOf, surpriseOf } from "./wording.ts";

export function showDevice(parent: HTMLElement, id: string): View {
  const head = element("div");
  const grid = element("div", { className: "grid", hidden: true });
  const [units, gaps, events, runs] = [
    card("Units, Hz"),
    card("Gaps", "half list"),
    card("Answers and events", "half list"),
    card("Stored runs", "full list"),
  ];
  const [rates, history, controls] = [new Chart(units.body), new History(id), new Controls(id)];
  parent.append(head, grid);
  let live: Live | undefined;
  let isClosed = false;
  return {
    async refresh() {
      const device = await request<DeviceDetail>(pathOf(id));
      if (isClosed) return;
      if (!live) {
        live = new Live(id);
        grid.append(
          ...live.cards,
          units.card,
          controls.card,
          ...history.cards,
          gaps.card,
          events.card,
          runs.card,
        );
        grid.hidden = false;
      }
      live.description = device.description;
      controls.update(device);
      show(
        head,
        element(
          "h1",
          {},
          element("span", {}, id),
          " ",
          stateOf(device),
          " ",
          surpriseOf(device) ?? "",
        ),
        note(factsOf(device)),
      );
      const xLabel = device.description?.sample_rate ? "unit" : "channel";
      if (device.rates_hz.length === 0) rates.say("No rates have come since the station started.");
      else
        rates.draw(
          { kind: "bars", xLabel, labels: ["Hz"] },
          [...device.rates_hz.keys()],
          [device.rates_hz],
        );
      show(
        gaps.body,
        device.gaps > 0
          ? table(["Boot", "Signal", "Cause"], device.gap_list.map(gapRow))
          : note("None: nothing is missing."),
      );
      show(
        events.body,
        device.events.length > 0
          ? table(["Time", "Kind", "Message"], device.events.map(eventRow))
          : note("None yet."),
      );
      show(
        runs.body,
        table(["Started", "Results", "Last frame", "Frames", "Boot"], runRows(device)),
      );
      await history.refresh();
    },
    close() {
      isClosed = true;
      for (const part of [live, rates, history]) part?.close();
    },
  };
}

function factsOf({ description, health, muted, gaps, dropped }: DeviceDetail): string {
  return [
    description &&
      `${description.method}, model ${description.model}, ${description.channels} channels, ${formatBytes(description.ram_bytes)}`,
    health && `learning ${health.learning ? "on" : "off"} · overruns: ${health.overruns}`,
    muted.length > 0 && `muted: ${muted.map(({ name, cause }) => `${name} (${cause})`).join(", ")}`,
    health?.needs_calibration && "a cued calibration is needed",
    health?.needs_refit && "a refit is due",
    health?.learning_failed && "learning has gone wrong",
    `gaps: ${gaps} · frames dropped: ${formatDrops(dropped)}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function gapRow({ boot, from_s: from, until_s: until, message }: StoredEvent): (Node | string)[] {
  const span =
    from === null
      ? "–"
      : `from ${from.toFixed(2)}${until === null ? "" : ` to ${until.toFixed(2)}`} s`;
  return [String(boot), element("span", { className: "bad" }, span), message];
}

function eventRow({ received_ms: time, kind, message }: StoredEvent): (Node | string)[] {
  return [
    formatTime(time),
    element("span", { className: kind === "refused" ? "bad" : "" }, kind),
    message,
  ];
}

function runRows({ id, runs, description }: DeviceDetail): (Node | string)[][] {
  const tables =
    description?.sample_rate && description.names.length > 0 ? ["outputs", "spikes"] : ["outputs"];
  return runs.map(({ boot, started_ms: started, seen_ms: seen, frames }) => {
    const links = tables.flatMap((name) => [
      element(
        "a",
        { href: `${pathOf(id)}/${name}.csv?boot=${boot}`, download: `${id}-${boot}-${name}.csv` },
        `${name}.csv`,
      ),
      " ",
    ]);
    return [
      formatTime(started),
      element("span", {}, ...links),
      formatTime(seen),
      String(frames),
      String(boot),
    ];
  });
}
