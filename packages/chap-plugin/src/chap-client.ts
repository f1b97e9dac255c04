import { defineRestClient, defineService, z } from '@org/stage-kit';
import { Run } from './run.ts';

// With a key, a POST that is sent twice takes effect once. So it is safe to send again when its reply was lost.
const safeToRepeat = { idempotencyKey: true, idempotent: true };

export const createChapClient = defineRestClient({
  startRun: {
    method: 'POST',
    path: '/v1/runs',
    body: z.object({ testCaseId: z.string() }),
    reply: Run,
    ...safeToRepeat,
  },
  getRun: { method: 'GET', path: '/v1/runs/{id}', reply: Run },
  stopRun: { method: 'POST', path: '/v1/runs/{id}/stop', reply: Run, ...safeToRepeat },
});

export type ChapClient = ReturnType<typeof createChapClient>;

/** The service that the stage asks for. The plugin binds it, and a test may replace it. */
export const ChapClient = defineService<ChapClient>('chap.client');
