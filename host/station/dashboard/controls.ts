// The commands that an operator can send, and the answer to the last.
import type { Answer, DeviceDetail } from "../api.ts";
import { card, element } from "./dom.ts";
import { pathOf, pause, request, urlOf } from "./requests.ts";

const POLL_MS = 200;
const PATIENCE_MS = 60_000;

export class Controls {
  private readonly parts = card("Control", "full");
  readonly card = this.parts.card;
  private readonly answer = element("p", { className: "note", role: "status" });
  private readonly fields = element("fieldset");
  private readonly onTrial: HTMLButtonElement[];

  constructor(private readonly id: string) {
    const button = (label: string, action: () => Promise<unknown>): HTMLButtonElement =>
      element(
        "button",
        { onclick: () => action().catch((error: Error) => this.say(error.message, true)) },
        label,
      );
    const field = (
      label: string,
      properties: Partial<HTMLInputElement>,
    ): [HTMLElement, HTMLInputElement] => {
      const input = element("input", properties);
      return [element("label", {}, `${label} `, input), input];
    };
    const [targetLabel, target] = field("Target", { placeholder: "0.5, -1", size: 9 });
    const [holdLabel, hold] = field("for seconds", { type: "number", value: "1", min: "0" });
    const [fileLabel, file] = field("Model or patch", { type: "file" });
    const [trialLabel, trial] = field("trial seconds", { type: "number", value: "60", min: "0" });
    this.onTrial = [
      button("Confirm", () => this.order({ action: "confirm" })),
      button("Revert", () => this.order({ action: "revert" })),
    ];
    const rows = [
      [
        button("Learning on", () => this.order({ action: "learn", on: true })),
        button("Learning off", () => this.order({ action: "learn", on: false })),
        button("Fetch checkpoint", () => this.fetchCheckpoint()),
      ],
      [
        targetLabel,
        holdLabel,
        button("Send target", () => this.sendTarget(target.value, hold.valueAsNumber)),
      ],
      [
        fileLabel,
        trialLabel,
        button("Push", () => this.push(file.files?.[0], trial.value)),
        ...this.onTrial,
      ],
    ];
    this.fields.append(...rows.map((row) => element("div", { className: "row" }, ...row)));
    this.parts.body.append(this.fields, this.answer);
  }

  update({ online, health }: DeviceDetail): void {
    this.fields.disabled = !online;
    for (const button of this.onTrial) button.disabled = !health?.on_trial;
  }

  private async sendTarget(text: string, seconds: number): Promise<void> {
    const values = text
      .trim()
      .split(/[\s,]+/)
      .map((value) => (value === "" ? NaN : Number(value)));
    if (!values.every(Number.isFinite) || !(seconds > 0))
      throw new Error("Give a number for each output, between commas, and a time above 0.");
    await this.order({ action: "target", values, seconds });
  }

  private async fetchCheckpoint(): Promise<void> {
    const { state, command } = await this.order({ action: "checkpoint" });
    const href = urlOf(`${pathOf(this.id)}/commands/${command}/checkpoint`);
    if (state === "done")
      element("a", { href, download: `${this.id}-${command}.spikelet` }).click();
  }

  private async push(file: File | undefined, seconds: string): Promise<void> {
    if (!file) throw new Error("Choose a model or a patch first.");
    await this.post(
      `model?${new URLSearchParams({ trial_s: seconds })}`,
      file,
      "application/octet-stream",
    );
  }

  private order(action: object): Promise<Answer> {
    return this.post("commands", JSON.stringify(action), "application/json");
  }

  private async post(route: string, body: BodyInit, type: string): Promise<Answer> {
    const path = pathOf(this.id);
    this.say("Sending…", false);
    let answer = await request<Answer>(`${path}/${route}`, {
      method: "POST",
      body,
      headers: { "Content-Type": type },
    });
    for (
      const end = performance.now() + PATIENCE_MS;
      answer.state === "sent" && performance.now() < end;
    ) {
      await pause(POLL_MS);
      answer = await request<Answer>(`${path}/commands/${answer.command}`);
    }
    this.say(
      answer.state === "refused" ? `Refused. ${answer.message}` : answer.message,
      answer.state !== "done",
    );
    return answer;
  }

  private say(text: string, isBad: boolean): void {
    this.answer.textContent = text;
    this.answer.classList.toggle("bad", isBad);
  }
}
