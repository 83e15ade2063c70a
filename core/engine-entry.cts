/* The entry point of dist/engine.cjs. It is CommonJS so that `require` can put off evaluating zod. */

import type { Engine } from "./create-engine.ts";

const { createEngine } = require("./create-engine.ts") as typeof import("./create-engine.ts");

module.exports = createEngine(() => require("zod")) satisfies Engine;
