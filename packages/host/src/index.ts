export type { Host } from './assemble-host.ts';
export { createHost } from './create-host.ts';
export type { HostOptions } from './host-options.ts';
export type { RunStatus } from './runs/run-status.ts';
export { createSteppedHost, type SteppedHost, type SteppedHostOptions } from './stepped/stepped-host.ts';
