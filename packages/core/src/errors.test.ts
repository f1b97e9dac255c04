import { expect, it, vi } from 'vitest';
import { RetryableError, StageKitError, UsageError } from './errors.ts';

it('recognises an error from another copy of the package', async () => {
  vi.resetModules();
  const copy = await import('./errors.ts');
  const error = new copy.UsageError('bad');
  expect(copy.UsageError).not.toBe(UsageError);
  expect([error instanceof UsageError, error instanceof StageKitError, error instanceof RetryableError]).toEqual([
    true,
    true,
    false,
  ]);
  expect(error.name).toBe('UsageError');
});

it("does not take every parent error for an author's subclass", () => {
  class Busy extends RetryableError {}
  expect(new Busy('busy')).toBeInstanceOf(RetryableError);
  expect(new Busy('busy')).toBeInstanceOf(Busy);
  expect(new RetryableError('other')).not.toBeInstanceOf(Busy);
});
