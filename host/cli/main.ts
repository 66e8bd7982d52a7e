#!/usr/bin/env node
import { externalEngine } from "../deploy/engines/index.ts";
import { planConvertedTrace } from "../run/sinks/converted-trace.ts";
import { planConverted } from "../run/sinks/converted.ts";
import { threadedEngine } from "../run/threads/engine.ts";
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
import { addRun } from "./run.ts";
import { addScore } from "./score.ts";
import { addSimulate } from "./simulate.ts";
import { addStation } from "./station.ts";

await runProgram([
  addDemo,
  addFit,
  (program) =>
    addRun(program, {
      engines: [externalEngine("wasmtime"), externalEngine("cortex-m4")],
      threaded: threadedEngine,
      converters: { results: planConverted, trace: planConvertedTrace },
    }),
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
