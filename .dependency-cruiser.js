// Which files may import which. Imports of types alone, and dynamic ones, count like any other.
// docs/architecture.md says what each folder holds.

/** From the bottom up. Each may import only from itself and from those before it. */
const LAYERS = [
  ..."math model runtime io run evaluate methods telemetry station deploy"
    .split(" ")
    .map((name) => `host/${name}/`),
  "firmware-sim/implant/",
  "host/index.ts",
  "host/cli/",
  "firmware-sim/pi/",
];
/** These run in a browser too. eslint.config.js keeps Node's globals out of them. */
export const PORTABLE = LAYERS.slice(0, 3);

const anyOf = (paths) => `^(${paths.join("|")})`;
const forbid = (name, comment, from, to) => ({ name, comment, severity: "error", from, to });
const STRAY = { path: "^(host|firmware-sim)/", pathNot: anyOf(LAYERS) };
const ELSEWHERE = "Put this file in one of the folders that docs/architecture.md lists.";

export default {
  forbidden: [
    ...LAYERS.map((layer, at) =>
      forbid(
        "imports-point-down",
        `${layer} may import only from itself and from the folders below it.`,
        { path: anyOf([layer]) },
        {
          pathNot: anyOf([...LAYERS.slice(0, at + 1), "node_modules/", "build/", "package.json"]),
          dependencyTypesNot: ["core"],
          couldNotResolve: false,
        },
      ),
    ),
    forbid("no-cycle", "Move what these files share into one below them.", {}, { circular: true }),
    forbid(
      "no-node-api",
      "This folder also runs in a browser.",
      { path: anyOf(PORTABLE) },
      { dependencyTypes: ["core"] },
    ),
    // The second is for a file that neither imports nor is imported.
    forbid("no-other-folder", ELSEWHERE, STRAY, {}),
    forbid("no-other-folder", ELSEWHERE, { ...STRAY, orphan: true }, {}),
  ],
  options: {
    tsPreCompilationDeps: true,
    doNotFollow: { path: "^(node_modules|build)/" },
    enhancedResolveOptions: {
      exportsFields: ["exports"],
      conditionNames: ["types", "import", "default"],
    },
    skipAnalysisNotInRules: true,
  },
};
