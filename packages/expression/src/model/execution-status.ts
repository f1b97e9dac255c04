import { STATUS_GROUPS } from '../basics.ts';
import { characterAt } from '../values/ranges.ts';
import { enumConstant, JavaEnum } from '../values/scalars.ts';
import type { Members } from './signature.ts';

const NAMES = [
  ...['NOT_STARTED', 'RUNNING', 'PAUSED', 'SUSPENDED', 'SUCCEEDED', 'FAILED_CONTINUE'],
  ...['TERMINAL', 'CANCELED', 'REDIRECT', 'STOPPED', 'SKIPPED', 'BUFFERED'],
];

const STATUSES = NAMES.map((name, ordinal) => new JavaEnum('ExecutionStatus', name, ordinal));
const BY_NAME = new Map(STATUSES.map((status) => [status.name, status]));

export function statusNamed(name: string): JavaEnum {
  return BY_NAME.get(name) ?? enumConstant(STATUSES, name);
}

const isAmong =
  (...names: string[]) =>
  (status: JavaEnum): boolean =>
    names.includes(status.name);

export const STATUS_METHODS: Members = {
  'boolean isComplete()': isAmong(...STATUS_GROUPS.complete),
  'boolean isHalt()': isAmong(...STATUS_GROUPS.halt),
  'boolean isSuccessful()': isAmong(...STATUS_GROUPS.successful),
  'boolean isFailure()': isAmong(...STATUS_GROUPS.failure),
  'boolean isSkipped()': isAmong('SKIPPED'),
  'String name()': (status: JavaEnum) => status.name,
  'int ordinal()': (status: JavaEnum) => status.ordinal,
  'int length()': (status: JavaEnum) => status.name.length,
  'boolean isEmpty()': () => false,
  'char charAt(int)': (status: JavaEnum, index: number) => characterAt(status.name, index),
  'int compareTo(ExecutionStatus)': (a: JavaEnum, b: JavaEnum) => a.ordinal - b.ordinal,
  'static ExecutionStatus valueOf(String)': statusNamed,
  'static ExecutionStatus[] values()': () => [...STATUSES],
};
