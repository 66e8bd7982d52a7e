// What a fitting thread runs.
export { fitGroup as default } from "./fit-group.ts";
