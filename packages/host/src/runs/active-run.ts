import type { Secrets } from '@org/stage-kit/runtime';
import type { ActiveRun } from '../backends/backend.ts';
import { replyText } from './reply-text.ts';
import { nextDelivery, type RunRecord } from './run-record.ts';
import { statusOf } from './run-status.ts';

/** A run as the store takes it. Its reply is written here, once, and not at each of the many polls. */
export function toActiveRun(record: RunRecord, secrets: Secrets): ActiveRun {
  return {
    stageType: record.stageType,
    reply: replyText(statusOf(record), secrets),
    record: JSON.stringify(record),
    wakeAt: nextDelivery(record)?.dueAt ?? 0,
  };
}
