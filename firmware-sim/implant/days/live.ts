// One decoder's days with the harder user, in closed loop.
import { Random } from "../../../host/math/random.ts";
import { sumBy } from "../../../host/math/statistics.ts";
import type { ControlledPipeline } from "../../../host/run/kinds.ts";
import type { Session } from "../../../host/run/session.ts";
import type { Results, SourceOptions, TimedBlock } from "../../../host/run/source.ts";
import type { Decided } from "../../../host/runtime/block.ts";
import type { Progress } from "../../../host/runtime/progress.ts";
import { Interrupted } from "../reaches.ts";
import { seedOf } from "../subject.ts";
import { Participant } from "./participant.ts";
import { BIN_SECONDS, type Habits, type Trial, User } from "./user.ts";

export interface Schedule extends Habits {
  readonly seed: number;
  readonly days: number;
  readonly daySeconds: number;
  /** The correlation of each cell's baseline and tuning from one day to the next. */
  readonly stability: number;
  readonly observe: NonNullable<SourceOptions["observe"]>;
}

export interface Day {
  /** The mean time of the trials that end in its second half. */
  readonly seconds: number;
  readonly selected: number;
  readonly missed: number;
  /** Its last few. */
  readonly trials: readonly Trial[];
}

const TRIALS_KEPT = 8;

function dayOf({ trials }: User, daySeconds: number): Day {
  const late = trials.filter(({ endSeconds }) => endSeconds > daySeconds / 2);
  const selected = trials.filter(({ isHit }) => isHit).length;
  return {
    seconds: sumBy(late, ({ seconds }) => seconds) / late.length,
    selected,
    missed: trials.length - selected,
    trials: trials.slice(-TRIALS_KEPT),
  };
}

/** Every decoder meets the same goals. */
function userOn(day: number, schedule: Schedule): User {
  const [goals, errors] = (["targets", "faults"] as const).map(
    (stream) => new Random(new Random(seedOf(schedule.seed, stream, "task")).below(2 ** 32) + day),
  );
  return new User(goals, schedule, errors);
}

/** The user is the session's source: each bin's output moves the cursor, and so shapes the bins after it. */
export async function liveDays(
  session: Session<ControlledPipeline>,
  schedule: Schedule,
  progress: Progress,
): Promise<Day[]> {
  const { pipeline } = session;
  const { seed, daySeconds, stability, observe } = schedule;
  const participant = new Participant(seed, "task", "units" in pipeline.output);
  const bins = Math.round(daySeconds / BIN_SECONDS);
  const days: Day[] = [];
  /** From voltage, a bin's output comes a few milliseconds into the next. */
  let velocity: ArrayLike<number> = [0, 0];
  let rows = 0;

  function* blocks(): Generator<TimedBlock> {
    for (let day = 0; day < schedule.days; day++) {
      progress(day / schedule.days, `day ${day + 1} of ${schedule.days}`);
      const user = userOn(day, schedule);
      for (let bin = 0; bin < bins; bin++) {
        const command = user.command();
        participant.age(1 / bins);
        // A cursor takes no targets. The command goes along only for a station to plot the error.
        yield {
          values: participant.record(command),
          targets: command,
          seconds: (day * bins + bin) * BIN_SECONDS,
        };
        const selected = user.move(velocity);
        if (observe !== "nothing")
          pipeline.observe({
            position: user.position,
            selected,
            goal: observe === "goals" ? user.goal : undefined,
          });
      }
      days.push(dayOf(user, daySeconds));
      participant.sleep(stability);
    }
  }
  const place = ({ values, spikes }: Decided): Results => {
    if (values.length === 0) return { times: [], values, spikes };
    velocity = values;
    return { times: [rows++ * BIN_SECONDS], values, spikes };
  };
  await session.run({ name: "the simulation", blocks, place });
  if (session.isStopped) throw new Interrupted();
  return days;
}

/** The cursor follows the command itself. */
export function perfectDays(schedule: Schedule): Day[] {
  return Array.from({ length: schedule.days }, (_, day) => {
    const user = userOn(day, schedule);
    for (let bin = 0; bin < Math.round(schedule.daySeconds / BIN_SECONDS); bin++)
      user.move(user.command());
    return dayOf(user, schedule.daySeconds);
  });
}
