import { MemoryStore } from "../../core/base/ports/memory-store.ts";
import { DiskStore } from "../../local/disk-store.ts";
import { storeContract } from "../support/store-contract.ts";
import { temporaryFolder } from "../support/temporary.ts";

storeContract("the memory store", () => new MemoryStore());
storeContract("the disk store", () => new DiskStore(temporaryFolder()));
