#!/usr/bin/env node
import { externalEngine } from "../deploy/engines/index.ts";
import { addAccess } from "./access.ts";
import { addAdapt } from "./adapt.ts";
import { addBench } from "./bench.ts";
import { addControl } from "./control.ts";
import { addConvert } from "./convert.ts";
import { addDemo } from "./demo.ts";
import { addExport } from "./export.ts";
import { addFit } from "./fit.ts";
import { addGateway } from "./gateway.ts";
import { addInspect } from "./inspect.ts";
import { runProgram } from "./program.ts";
import { convertingOutput } from "./run-converted.ts";
import { inThreads, threadsFlag } from "./run-threaded.ts";
import { convertingTraces } from "./run-traced.ts";
import { addRun } from "./run.ts";
import { addScore } from "./score.ts";
import { addSimulate } from "./simulate.ts";
import { addStation } from "./station.ts";

await runProgram([
  addDemo,
  addFit,
  (program) =>
    addRun(program, [externalEngine("wasmtime"), externalEngine("cortex-m4")], (run) =>
      convertingTraces(convertingOutput(inThreads(run))),
    )
      .optionsGroup("Options:")
      .addOption(threadsFlag),
  addAdapt,
  addScore,
  addInspect,
  addConvert,
  addBench,
  addSimulate,
  addExport,
  addStation,
  addControl,
  addGateway,
  addAccess,
]);
