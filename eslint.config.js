import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";
import { PORTABLE } from "./.dependency-cruiser.js";

const NODE_GLOBALS = "Buffer process global require setImmediate clearImmediate".split(" ");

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
  {
    files: PORTABLE.map((folder) => `${folder}**`),
    rules: {
      "no-restricted-globals": [
        "error",
        ...NODE_GLOBALS.map((name) => ({ name, message: "This folder also runs in a browser." })),
      ],
    },
  },
);
