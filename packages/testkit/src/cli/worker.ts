import { serveTasks } from '../features/worker-pool.ts';
import { reportStrayErrors } from '../terminal/stray-errors.ts';

// The entry point of the threads among which `run` and `check` share their work.
process.setSourceMapsEnabled(true);
reportStrayErrors();
serveTasks(async (setup) =>
  setup.command === 'run'
    ? (await import('../features/run/run-files.ts')).prepareWorker(setup)
    : (await import('../features/check/check-files.ts')).prepareWorker(setup),
).catch(() => process.exit(1));
