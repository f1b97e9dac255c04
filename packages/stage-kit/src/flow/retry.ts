import {
  type Backoff,
  type Duration,
  formatDuration,
  RetryableError,
  StageKitError,
  toMillis,
  UsageError,
} from '@org/core';
import { isRetryable, messageOf, runWithin, tryToMillis } from '@org/core/runtime';
import { backoff } from './backoff.ts';
import { linkSignals, untilAborted } from './cancel.ts';
import { type RunOptions, surroundingsFor } from './surroundings.ts';

export interface RetryOptions extends RunOptions {
  /** How many calls to make at most, the first included. Three by default, and no limit once `totalTime` is set. */
  readonly attempts?: number;
  /** No attempt starts later than this after the first. To stop one in progress, wrap `retry` in `timeout`. */
  readonly totalTime?: Duration;
  /** Exponential from one second by default. An error's `retryAfterMs`, from `Retry-After`, lengthens a delay. */
  readonly backoff?: Backoff | Duration;
  /** By default, any error but a `UsageError` or one with `retryable: false`, such as a REST client's 404. */
  retryIf?(error: unknown, attempt: number): boolean;
}

/** What an error may say about trying again. */
type Advice = { retryable?: unknown; retryAfterMs?: unknown } | null | undefined;

function mayPass(error: unknown): boolean {
  return !(error instanceof UsageError) && (error as Advice)?.retryable !== false;
}

function readOptions(options: RetryOptions): { attempts: number; totalMs: number; rule: Backoff } {
  const { totalTime, attempts = totalTime === undefined ? 3 : Infinity } = options;
  if (attempts !== Infinity && !(Number.isInteger(attempts) && attempts >= 1)) {
    throw new UsageError(`"attempts" of retry() is ${attempts}, but must be a whole number from 1.`);
  }
  const given = options.backoff ?? backoff.exponential();
  return {
    attempts,
    totalMs: totalTime === undefined ? Infinity : toMillis(totalTime, '"totalTime" of retry()'),
    rule: typeof given === 'object' ? given : backoff.constant(given),
  };
}

/**
 * Calls work until it succeeds, sleeping on the run's clock in between. When it gives up it throws the last error
 * itself. It suits seconds of waiting: for longer, return `running`, which survives a restart of the host.
 *
 * @example
 * const ticket = await retry(() => tickets.get({ path: { id } }), { attempts: 5, backoff: backoff.fullJitter() });
 */
export async function retry<Result>(
  work: (attempt: { readonly attempt: number; readonly signal: AbortSignal }) => Result | Promise<Result>,
  options: RetryOptions = {},
): Promise<Result> {
  const { attempts, totalMs, rule } = readOptions(options);
  const { retryIf = mayPass } = options;
  const surroundings = surroundingsFor(options);
  const { clock, random, log, secrets } = surroundings;
  const { signal, unlink } = linkSignals(surroundings.signal, options.signal);
  const lastStart = clock.now() + totalMs;
  let previousMs = 0;
  try {
    for (let attempt = 1; ; attempt++) {
      try {
        const call = (): Result | Promise<Result> => work({ attempt, signal });
        return await untilAborted(signal, () => runWithin({ ...surroundings, signal }, call));
      } catch (error) {
        if (signal.aborted || attempt >= attempts || !retryIf(error, attempt)) throw error;
        previousMs = rule.delayMs({ attempt, previousMs, random });
        const delayMs = Math.max(previousMs, tryToMillis((error as Advice)?.retryAfterMs) ?? 0);
        if (clock.now() + delayMs > lastStart) throw error;
        const cause = secrets.maskText(messageOf(error));
        log.debug(`Attempt ${attempt} failed; trying again in ${formatDuration(delayMs)}: ${cause}`);
        await clock.sleep(delayMs, signal);
      }
    }
  } finally {
    unlink();
  }
}

/** Where the AWS, Google, Azure, Kubernetes and GitHub SDKs, axios and fetch put the reason for a failure. */
interface SdkError {
  readonly name?: unknown;
  readonly code?: unknown;
  readonly status?: unknown;
  readonly statusCode?: unknown;
  readonly response?: { readonly status?: unknown; readonly statusCode?: unknown };
  readonly $metadata?: { readonly httpStatusCode?: unknown };
  readonly $retryable?: unknown;
  readonly cause?: unknown;
}

const TRANSIENT_STATUSES: unknown[] = [429, 502, 503, 504];
const TRANSIENT_CODE =
  /^(ECONN(RESET|REFUSED|ABORTED)|EPIPE|ETIMEDOUT|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|UND_ERR_(SOCKET|\w+_TIMEOUT))$/;
/** AWS reports throttling as a 400. */
const TRANSIENT_NAME = /Throttl|^(TimeoutError|RequestLimitExceeded|TooManyRequestsException)$/;
const MAX_CAUSES = 5;

function isTransient(error: unknown, depth = 0): boolean {
  if (typeof error !== 'object' || error === null || depth > MAX_CAUSES) return false;
  // Stage Kit's own errors already say whether they are retryable.
  if (error instanceof StageKitError) return isRetryable(error);
  const { name, code, status, statusCode, response, $metadata, $retryable, cause } = error as SdkError;
  const statuses = [status, statusCode, code, response?.status, response?.statusCode, $metadata?.httpStatusCode];
  return (
    statuses.some((each) => TRANSIENT_STATUSES.includes(each)) ||
    TRANSIENT_CODE.test(String(code)) ||
    TRANSIENT_NAME.test(String(name)) ||
    Boolean($retryable) ||
    isTransient(cause, depth + 1)
  );
}

/**
 * Runs a call of another SDK, and rethrows its transient errors as a `RetryableError`, so that the task is called
 * again after its backoff. By default those are network failures, throttling, and the statuses 429, 502, 503 and 504.
 * Use it only for a call that is safe to repeat.
 *
 * @example
 * const { Stacks } = await markRetryable(() => cloudFormation.send(new DescribeStacksCommand({ StackName })));
 */
export async function markRetryable<Result>(
  work: () => Result | Promise<Result>,
  retryIf: (error: unknown) => boolean = isTransient,
): Promise<Result> {
  if (typeof work !== 'function')
    throw new UsageError('markRetryable() needs a function, such as () => client.send(…).');
  try {
    return await work();
  } catch (error) {
    if (isRetryable(error) || surroundingsFor().signal.aborted || !retryIf(error)) throw error;
    throw new RetryableError(messageOf(error), { cause: error });
  }
}
