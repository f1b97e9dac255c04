import { NetworkError } from '@org/core/runtime';

export const DEFAULT_MAX_REPLY_BYTES = 10 * 2 ** 20;

export function replyTooLarge(limit: number): NetworkError {
  return new NetworkError('tooLarge', `the reply is longer than the limit of ${limit} bytes (maxReplyBytes)`);
}
