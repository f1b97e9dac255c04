import { expect, it } from 'vitest';
import { ExecutionStatus, isComplete, isFailure, isHalt, isSuccessful } from '../index.ts';

const those = (test) => Object.values(ExecutionStatus).filter(test).sort().join(' ');

it('sorts the twelve statuses as Orca does', () => {
  expect(Object.keys(ExecutionStatus)).toHaveLength(12);
  expect(those(isComplete)).toBe('CANCELED FAILED_CONTINUE SKIPPED STOPPED SUCCEEDED TERMINAL');
  expect(those(isHalt)).toBe('CANCELED STOPPED TERMINAL');
  expect(those(isSuccessful)).toBe('SKIPPED STOPPED SUCCEEDED');
  expect(those(isFailure)).toBe('FAILED_CONTINUE STOPPED TERMINAL');
});
