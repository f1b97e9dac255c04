export { healthGate } from './health-gate.ts';
export { default } from './plugin.ts';
export { Probe, type Reading, type Target } from './probe.ts';
