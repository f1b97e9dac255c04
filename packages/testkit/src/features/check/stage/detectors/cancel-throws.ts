import { namesNothing } from '../requests.ts';
import type { Exchange } from '../trials/trial.ts';
import { describeCall, describeError, type Detector } from './suspicion.ts';

/** A service that is down, or has no mock, is not the hook's fault. */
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
