import { expect, test } from 'vitest';
import { canRunOrca, startOrca } from '../test-support/orca/rig.ts';

test.runIf(canRunOrca())('the rig runs, patches and restarts a pipeline', async ({ onTestFinished }) => {
  const orca = await startOrca();
  onTestFinished(orca.stop);
  const id = await orca.start({ stages: [{ refId: '1', type: 'manualJudgment', name: 'Approve' }] }, 'ada');
  await orca.until(id, ({ stages }) => stages[0].tasks[0]?.status === 'RUNNING');
  await orca.patch(id, 'Approve', { judgmentStatus: 'continue' });
  expect(await orca.ended(id)).toMatchObject({ status: 'SUCCEEDED', authentication: { user: 'ada' } });
  await orca.restart(id, 'Approve');
  expect((await orca.ended(id)).stages[0].context).toHaveProperty('restartDetails');
});
