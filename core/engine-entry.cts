/* The entry point of dist/engine.cjs. It is CommonJS so that `require` can put off evaluating zod. */

import type { Engine } from "./engine.ts";

const { createEngine } = require("./engine.ts") as typeof import("./engine.ts");

module.exports = createEngine(() => require("zod")) satisfies Engine;
