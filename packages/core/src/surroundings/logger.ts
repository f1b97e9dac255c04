import type { Values } from '../model/execution.ts';

export type LogLevel = 'debug' | 'info' | 'warn' | 'error';

/** Writes to the run's timeline in a test, and to the JSON log in the host. Known secrets are masked. */
export type Logger = Readonly<Record<LogLevel, (message: string, fields?: Values) => void>>;
