import { UsageError } from '@org/stage-kit';
import type { Exchange } from '../trials/trial.ts';
import { describeCall, describeError, type Detector } from './suspicion.ts';
import { namesNothing } from './work-left-running.ts';

/** A passing scenario has no reason to mock the request that stops the work. */
export function lacksMock(exchange: Exchange): boolean {
  return exchange.answer?.error instanceof UsageError && !namesNothing(exchange);
}

/** A service that is down is not the hook's fault. */
function isExcused(exchange: Exchange): boolean {
  const status = exchange.answer?.reply?.status ?? 500;
  return !namesNothing(exchange) && (status >= 500 || status === 429);
}

export const cancelThrows: Detector = ({ calls }) =>
  calls.flatMap((call) => {
    const error = call.hook === 'cancel' || call.hook === 'onCancel' ? call.end?.error : undefined;
    if (error === undefined || call.exchanges.some(isExcused)) return [];
    return {
      kind: 'cancel-throws',
      subject: call.name,
      message:
        `${describeCall(call)} throws: ${describeError(error).replace(/\.$/, '')}. ` +
        'It must cope with work that has not started yet, or has already ended.',
    };
  });
