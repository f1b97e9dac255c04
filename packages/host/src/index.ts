export { createHost, type Host } from './create-host.ts';
export type { HostOptions } from './host-options.ts';
export type { RunStatus } from './runs/run-status.ts';
