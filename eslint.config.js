import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

/** The folders of the host. Each may import only from those before it. */
const LAYERS = "math model runtime io run evaluate methods telemetry station deploy cli".split(" ");
/** These run in a browser too. */
const PORTABLE = ["model", "runtime"];

function layer(name, at) {
  const above = LAYERS.slice(at + 1).map((own) => `**/${own}/**`);
  const group = PORTABLE.includes(name) ? [...above, "node:*"] : above;
  const patterns = [{ group, message: "Imports point one way: see docs/architecture.md" }];
  return {
    files: [`host/${name}/**`],
    rules: { "no-restricted-imports": ["error", { patterns }] },
  };
}

export default defineConfig(
  { ignores: ["build", "dist", ".tools"] },
  js.configs.recommended,
  typescript.configs.strict,
  {
    files: ["assembly/**", "host/**", "firmware-sim/**", "bench/**", "scripts/**/*.ts"],
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
    },
  },
  {
    files: ["host/**"],
    rules: {
      "no-restricted-properties": [
        "error",
        ...["toSorted", "toReversed", "toSpliced", "with"].map((property) => ({
          property,
          message: "The Pi's bundle runs on Node 18.",
        })),
      ],
    },
  },
  LAYERS.slice(0, -1).map(layer),
);
