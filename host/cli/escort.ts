// What goes along with a run that is paced, or that reports to a station.
import type { Model } from "../model/model.ts";
import type { VoltagePipelineOptions } from "../runtime/voltage-pipeline.ts";
import { Pacer } from "../run/control/pacer.ts";
import { type Agent, connectDevice, startAgent } from "../telemetry/agent.ts";
import { spoolFolderOf } from "../telemetry/spool-folder.ts";
import { loadReplacement, replacementPath } from "../telemetry/updates.ts";
import { type LinkFlags, linkOf } from "./link.ts";
import { onStop } from "./streams.ts";

export interface EscortFlags extends LinkFlags {
  readonly realtime?: boolean;
  /** Called once the model is loaded. */
  readonly onStart?: () => void;
}

export class Escort {
  agent: Agent | undefined;
  private readonly stopper = new AbortController();
  private readonly pacer: Pacer;
  private readonly link: ReturnType<typeof linkOf>;
  private path: string | undefined;
  private cancelStop: (() => void) | undefined;

  private constructor(private readonly flags: EscortFlags) {
    this.pacer = new Pacer(flags.realtime ?? false, this.stopper.signal);
    this.link = linkOf(flags);
  }

  /** Undefined for a plain run. */
  static for(flags: EscortFlags): Escort | undefined {
    return flags.realtime || linkOf(flags) ? new Escort(flags) : undefined;
  }

  /** The model that a station has put in the place of this one, if any. */
  async replacementOf(model: Model): Promise<Model | undefined> {
    if (!this.link) return undefined;
    this.path = replacementPath(spoolFolderOf(this.link), model);
    return loadReplacement(this.path, this.link.onWarning);
  }

  /** Undefined if it has no station. */
  async connect(
    model: Model,
    options: VoltagePipelineOptions,
    prepare?: (pushed: Model) => Promise<Model>,
  ): Promise<Agent | undefined> {
    const { link, path } = this;
    const all = link && { ...options, ...link };
    this.agent =
      all && (await (path ? startAgent(model, path, all, prepare) : connectDevice(model, all)));
    this.flags.onStart?.();
    return this.agent;
  }

  /** Waits until the block at this time may run. False once the user has stopped the run. */
  async until(seconds: number): Promise<boolean> {
    this.cancelStop ??= onStop(() => this.stopper.abort());
    const goesOn = await this.pacer.until(seconds);
    await this.agent?.between();
    return goesOn;
  }

  async end(): Promise<void> {
    this.cancelStop?.();
    await this.agent?.end();
  }
}
