// What a fitting thread runs.
import { METHODS } from "../../index.ts";
import type { Detector } from "../../method.ts";
import { type FittedGroup, fitGroup } from "./fit-group.ts";
import type { GroupTask, Learner } from "./learner.ts";

export default function fitInThread(task: GroupTask): Promise<FittedGroup> {
  return fitGroup(task, (METHODS[task.sorter] as Detector).learner as Learner);
}
