import { getEventListeners } from 'node:events';
import {
  cleanUpOnCancel,
  linkSignals,
  markRetryable,
  retry,
  sleep,
  timeout,
  TimeoutError,
  withoutCancel,
} from '@org/stage-kit';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { steppedRun } from '../fixtures/stepped-run.ts';

let world;
beforeEach(() => void (world = steppedRun()));
afterEach(() => {
  expect(world.timers.size, 'timers left behind').toBe(0);
  expect(getEventListeners(world.signal, 'abort'), 'listeners left behind').toEqual([]);
});

const never = () => new Promise(() => undefined);

async function timesOfAttempts(options, error = new Error('down')) {
  const times = [];
  const work = () => {
    times.push(world.clock.now());
    throw error;
  };
  await expect(world.run(() => retry(work, options))).rejects.toBe(error);
  return times;
}

describe('retry', () => {
  test('answers the first success', async () => {
    const work = async ({ attempt }) => (attempt < 3 ? Promise.reject(new Error('down')) : 'up');
    expect(await world.run(() => retry(work))).toBe('up');
  });

  test('throws the real error after three attempts', async () => {
    expect(await timesOfAttempts({})).toEqual([0, 1000, 3000]);
  });

  test('gives up at once when the next attempt would start after the total time', async () => {
    expect(await timesOfAttempts({ totalTime: '45s', backoff: '10s' })).toEqual([0, 10_000, 20_000, 30_000, 40_000]);
    expect(world.clock.now()).toBe(40_000);
  });

  test('asks the predicate', async () => {
    expect(await timesOfAttempts({ attempts: 9, retryIf: (_, attempt) => attempt < 2 })).toHaveLength(2);
  });

  test('does not repeat an error that says it is final', async () => {
    expect(await timesOfAttempts({}, Object.assign(new Error('404'), { retryable: false }))).toEqual([0]);
  });

  test('waits as long as Retry-After asks', async () => {
    const error = Object.assign(new Error('429'), { retryAfterMs: 7000 });
    expect(await timesOfAttempts({}, error)).toEqual([0, 7000, 14_000]);
  });

  test('stops in the middle of a delay when the run is cancelled', async () => {
    world.cancelAfter(500);
    const work = vi.fn().mockRejectedValue(new Error('down'));
    await expect(world.run(() => retry(work))).rejects.toThrow('cancelled');
    expect(work).toHaveBeenCalledOnce();
  });

  test('refuses a number of attempts below one', async () => {
    await expect(retry(never, { attempts: 0 })).rejects.toThrow('"attempts" of retry() is 0');
  });

  test('works outside a run, on real time', async () => {
    expect(await retry(vi.fn().mockRejectedValueOnce(new Error('down')).mockReturnValue('up'), { backoff: 1 })).toBe(
      'up',
    );
  });
});

describe('timeout', () => {
  test('answers work that ends in time', async () => {
    expect(await world.run(() => timeout('1m', () => sleep('59s').then(() => 'done')))).toBe('done');
  });

  test('ends work that ignores its signal', async () => {
    await expect(world.run(() => timeout('90s', never))).rejects.toThrow('Timed out after 1m30s.');
  });

  test('around a retry ends all of it', async () => {
    const work = vi.fn().mockRejectedValue(new Error('down'));
    const attempt = world.run(() => timeout('25s', () => retry(work, { attempts: Infinity, backoff: '10s' })));
    await expect(attempt).rejects.toBeInstanceOf(TimeoutError);
    expect(work).toHaveBeenCalledTimes(3);
  });

  test('inside a retry limits each attempt', async () => {
    await world.run(() => retry(({ attempt }) => timeout('5s', () => sleep(attempt < 2 ? '1h' : '2s'))));
    expect(world.clock.now()).toBe(8000);
  });

  test('starts nothing when its signal has already aborted', async () => {
    const work = vi.fn();
    await expect(world.run(() => timeout('1s', work, { signal: AbortSignal.abort('stop') }))).rejects.toBe('stop');
    expect(work).not.toHaveBeenCalled();
  });
});

describe('cancelling', () => {
  test('a linked signal aborts with the first reason, and then lets go of the others', () => {
    const controller = new AbortController();
    const { signal } = linkSignals(world.signal, undefined, controller.signal);
    controller.abort('first');
    expect(signal.reason).toBe('first');
  });

  test('a sleep takes an explicit clock outside a run', async () => {
    const controller = new AbortController();
    const sleeping = sleep('1d', { clock: world.clock, signal: controller.signal });
    expect(world.timers.size).toBe(1);
    controller.abort('stop');
    await expect(sleeping).rejects.toBe('stop');
  });

  test('clean-up runs once, to its end, though two signals abort', async () => {
    const controller = new AbortController();
    const cleanUp = vi.fn(async () => {
      controller.abort();
      await sleep('2s');
    });
    world.cancelAfter('1s');
    await expect(world.run(() => cleanUpOnCancel(never, cleanUp, controller))).rejects.toThrow('cancelled');
    expect(cleanUp).toHaveBeenCalledOnce();
    expect(world.clock.now()).toBe(3000);
  });

  test('clean-up does not run for work that ends, fails or never begins', async () => {
    const cleanUp = vi.fn();
    await world.run(() => cleanUpOnCancel(() => 'done', cleanUp));
    await expect(world.run(() => cleanUpOnCancel(() => Promise.reject('failed'), cleanUp))).rejects.toBe('failed');
    await expect(cleanUpOnCancel(never, cleanUp, { signal: AbortSignal.abort('early') })).rejects.toBe('early');
    expect(cleanUp).not.toHaveBeenCalled();
  });

  test('work inside withoutCancel outlasts a cancel', async () => {
    world.cancelAfter('1s');
    await world.run(() => withoutCancel(() => sleep('5s')));
    expect(world.clock.now()).toBe(5000);
  });
});

describe('markRetryable', () => {
  const thrownBy = (fields, ...rest) => {
    const error = Object.assign(new Error('no'), fields);
    return markRetryable(() => Promise.reject(error), ...rest).catch((thrown) => ({ thrown, error }));
  };

  test.each([
    { $metadata: { httpStatusCode: 503 } },
    { name: 'ThrottlingException', $metadata: { httpStatusCode: 400 } },
    { response: { status: 502 } },
    { statusCode: 429 },
    { code: 504 },
    { cause: { code: 'ECONNRESET' } },
  ])('marks %j, and keeps it as the cause', async (fields) => {
    const { thrown, error } = await thrownBy(fields);
    expect(thrown).toMatchObject({ retryable: true, message: 'no', cause: error });
  });

  test.each([{}, { status: 500 }, { name: 'AbortError' }, { $metadata: { httpStatusCode: 403 } }])(
    'leaves %j alone',
    async (fields) => {
      const { thrown, error } = await thrownBy(fields);
      expect(thrown).toBe(error);
    },
  );

  test('a predicate replaces the default rule', async () => {
    const isBusy = (error) => error.status === 409;
    expect((await thrownBy({ status: 409 }, isBusy)).thrown.retryable).toBe(true);
    expect((await thrownBy({ status: 503 }, isBusy)).thrown.retryable).toBeUndefined();
  });
});
