/** @module @org/host */
export type { Host } from './host.ts';
export { createHost } from './host.ts';
export type { HostOptions } from './options/host-options.ts';
export type { RunStatus } from './runs/run-status.ts';
export { createSteppedHost, type SteppedHost, type SteppedHostOptions } from './stepped-host.ts';
