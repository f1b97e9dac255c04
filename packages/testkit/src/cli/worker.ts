import { serveTasks } from '../features/worker-pool.ts';
import { mapStackTraces } from '../terminal/stack-traces.ts';
import { reportStrayErrors } from '../terminal/stray-errors.ts';

// The entry point of the threads among which `run` and `check` share their work.
mapStackTraces();
reportStrayErrors();
serveTasks(async (setup) =>
  setup.command === 'run'
    ? (await import('../features/run/run-files.ts')).prepareWorker(setup)
    : (await import('../features/check/check-files.ts')).prepareWorker(setup),
).catch(() => process.exit(1));
