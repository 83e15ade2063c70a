import threads from "node:worker_threads";

/** The real standard output. */
type Print = (text: string) => void;

/** Loggers write to the descriptor itself. This is also the source of a module, so it may refer to nothing outside. */
function divertDescriptor(): void {
  const fs = process.getBuiltinModule("fs");
  for (const name of ["write", "writeSync", "writev", "writevSync"]) {
    const real = Reflect.get(fs, name);
    const diverted = (fd: number, ...rest: unknown[]): unknown => real(fd === 1 ? 2 : fd, ...rest);
    Reflect.set(fs, name, Object.setPrototypeOf(diverted, real));
  }
}

/** Keeps standard output for the result alone. Whatever the job's code writes there is sent to standard error. */
export function reserveStdout(): Print {
  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr) as typeof write;
  divertDescriptor();
  const preload = `--import=data:text/javascript,${encodeURIComponent(`(${divertDescriptor})()`)}`;
  threads.Worker = class Worker extends threads.Worker {
    constructor(file: string | URL, options: threads.WorkerOptions = {}) {
      super(file, options.eval ? options : { ...options, execArgv: [...(options.execArgv ?? []), preload] });
    }
  };
  return (text) => write(`${text}\n`);
}
