import { StageKitError, type TaskStatus, type Values } from '@org/core';
import { isNumber } from '../settings.ts';
import { readJsonPath } from './json-path.ts';
import type { WebhookContext } from './webhook-context.ts';

/** What one poll means: the task's status, keys for `webhook.monitor`, and a line for people. */
export interface Verdict {
  status: TaskStatus;
  monitor?: Values;
  message?: string;
}

export function failedPoll(error: string, monitor?: Values): Verdict {
  return { status: 'TERMINAL', monitor: { ...monitor, error }, message: error };
}

function readNames(key: string, list: string): string[] {
  const names = list.replace(/,+$/, '').toUpperCase().split(',');
  const trimmed = names.map((name) => name.trim());
  if (new Set(trimmed).size < names.length) throw new StageKitError(`"${key}" has a name twice, which Orca refuses.`);
  return trimmed;
}

/** Case does not matter, and a name in two lists counts for the worse. Any other name means that work goes on. */
function statusNamed(
  name: string,
  { successStatuses, canceledStatuses, terminalStatuses }: WebhookContext,
): TaskStatus {
  if (successStatuses === undefined)
    throw new StageKitError('A webhook with a statusJsonPath needs "successStatuses".');
  const meanings: [TaskStatus, string[]][] = [
    ['TERMINAL', terminalStatuses ? readNames('terminalStatuses', terminalStatuses) : []],
    ['CANCELED', canceledStatuses ? readNames('canceledStatuses', canceledStatuses) : []],
    ['SUCCEEDED', readNames('successStatuses', successStatuses)],
  ];
  return meanings.find(([, names]) => names.includes(name.toUpperCase()))?.[0] ?? 'RUNNING';
}

/** Reads the state of the remote work from the body of a good reply. */
export async function judgeBody(body: unknown, context: WebhookContext): Promise<Verdict> {
  const { statusJsonPath, progressJsonPath } = context;
  if (!statusJsonPath) return { status: 'SUCCEEDED' };
  const state = await readJsonPath(body, statusJsonPath);
  if (state === undefined) {
    const cause = typeof body === 'string' ? ' It was read as text, since its content type is not JSON.' : '';
    return failedPoll(`The reply has nothing at ${statusJsonPath}, the statusJsonPath.${cause}`);
  }
  if (typeof state !== 'string' && typeof state !== 'boolean' && !isNumber(state)) {
    return failedPoll(`The statusJsonPath ${statusJsonPath} must lead to a single value.`, { resolvedValue: state });
  }

  const progress = progressJsonPath ? await readJsonPath(body, progressJsonPath) : undefined;
  if (progressJsonPath && typeof progress !== 'string') {
    return failedPoll(`The reply has no text at ${progressJsonPath}, the progressJsonPath.`, {
      resolvedValue: progress,
    });
  }
  const progressMessage = progress as string | undefined;
  if (isNumber(state)) {
    // A number is a percentage, and only the integer 100 ends the wait: 100.0 does not.
    const monitor = { progressMessage, percentComplete: state };
    return { status: state === 100 ? 'SUCCEEDED' : 'RUNNING', monitor, message: progressMessage };
  }
  const status = statusNamed(String(state), context);
  const ending = `The remote status is "${state}"${progressMessage ? `: ${progressMessage}` : '.'}`;
  const isBad = status === 'TERMINAL' || status === 'CANCELED';
  return { status, monitor: { progressMessage }, message: isBad ? ending : progressMessage };
}
