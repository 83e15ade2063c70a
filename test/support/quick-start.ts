/* Runs before each test file. */

import { expect } from "vitest";

// Node reads these as it starts, which takes each of hundreds of processes a tenth of a second. Only installs need them.
if (!/install\.test|infra/.test(expect.getState().testPath ?? "")) delete process.env.NODE_EXTRA_CA_CERTS;
