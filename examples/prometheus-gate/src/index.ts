export { default } from './plugin.ts';
export { prometheusGate } from './prometheus-gate.ts';
export { Prometheus, type Sample } from './prometheus.ts';
