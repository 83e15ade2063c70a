/* Runs before each test file of the cloud projects. */

import { beforeEach, inject } from "vitest";
import { awsEnvironment } from "./loopback.ts";

const emulator = inject("emulator");
for (const name of Object.keys(process.env)) if (/^(AWS|LAMBENT)_/.test(name)) delete process.env[name];
if (emulator) Object.assign(process.env, awsEnvironment(emulator.endpoint));
else beforeEach((context) => context.skip("the AWS emulator needs python3"));
