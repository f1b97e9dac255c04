import { UsageError } from '@org/stage-kit';
import { DEFAULTS, type HostOptions } from '../options/host-options.ts';
import type { Backend, BackendSettings } from './store.ts';

/** Opens the back end that the options name, and loads no other. */
export async function openBackend(
  { data, redis, redisPrefix = DEFAULTS.redisPrefix }: Pick<HostOptions, 'data' | 'redis' | 'redisPrefix'>,
  settings: BackendSettings,
): Promise<Backend> {
  if (redis !== undefined) {
    const { openRedisBackend } = await import('./redis-connection.ts');
    return openRedisBackend(redis, redisPrefix, settings);
  }
  if (!data) throw new UsageError('The host needs a place for its runs: --data FOLDER, or --redis URL.');
  const { openEmbeddedBackend } = await import('./embedded-store.ts');
  return openEmbeddedBackend(data, settings);
}
