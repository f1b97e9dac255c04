import type { Backend, BackendSettings } from '../backend.ts';
import { openDatabase } from './database.ts';
import { openEmbeddedStore } from './embedded-store.ts';
import { createTimerQueue } from './timer-queue.ts';

/** LevelDB in a folder that belongs to this process, and timers. */
export async function openEmbeddedBackend(folder: string, settings: BackendSettings): Promise<Backend> {
  const queue = createTimerQueue(settings.clock);
  const database = await openDatabase(folder);
  const store = await openEmbeddedStore(database, settings, (key, wakeAt) => void queue.wake(key, wakeAt));
  return { store, queue };
}
