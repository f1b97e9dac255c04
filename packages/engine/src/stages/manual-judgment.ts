import { type StageView, TaskResult } from '@org/core';
import { type BuiltinStage, engineOf } from '../ports/builtin-stage.ts';
import { readText } from './settings.ts';

function decisionOf(view: StageView): string | undefined {
  return readText(engineOf(view).context, 'judgmentStatus')?.toLowerCase();
}

/** A person answers by patching `judgmentStatus`, and perhaps `judgmentInput`, into the context. */
export const manualJudgmentStage: BuiltinStage = {
  builtin: true,
  type: 'manualJudgment',
  tasks: [
    {
      name: 'waitForJudgment',
      backoff: '15s',
      timeout: '3d',
      overridableTimeout: true,
      execute(call) {
        const decision = decisionOf(call);
        const input = readText(engineOf(call).context, 'judgmentInput');
        if (decision === 'continue') return TaskResult.succeeded(input ? { message: `The choice is "${input}".` } : {});
        if (decision !== 'stop') return TaskResult.running();
        return TaskResult.terminal({ message: `${call.stage.lastModified?.user ?? 'Somebody'} chose to stop.` });
      },
    },
  ],
  // Orca leaves the last `judgmentInput` in place.
  prepareForRestart: () => ({ context: { judgmentStatus: undefined, lastModifiedBy: undefined } }),
  authenticatedUser(view) {
    const { lastModified } = view.stage;
    const propagates = String(engineOf(view).context.propagateAuthenticationContext) === 'true';
    if (!propagates || !lastModified?.user || decisionOf(view) !== 'continue') return undefined;
    return { user: lastModified.user, allowedAccounts: lastModified.allowedAccounts ?? [] };
  },
};
