// The host's table of methods.
import type { MethodName } from "../model/stages/index.ts";
import { kalman } from "./kalman/kalman.ts";
import type { Method } from "./method.ts";
import { snn } from "./snn/snn.ts";
import { wiener } from "./wiener/wiener.ts";

export const METHODS: Readonly<Record<MethodName, Method>> = { snn, kalman, wiener };
