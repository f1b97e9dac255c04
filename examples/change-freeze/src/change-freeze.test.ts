import { runPipeline, runStage } from '@org/testkit';
import { describe, expect, it } from 'vitest';
import plugin, { FreezeCalendar } from './index.ts';

const audit = { name: 'Audit', from: '2026-06-01T00:00:00Z', until: '2026-06-08T00:00:00Z' };
const during = (...windows) => ({ config: { freeze: { windows } }, startTime: '2026-06-02T00:00:00Z' });

describe('the change freeze', () => {
  it.each([
    ['Ledger', 'TERMINAL', 'NOT_STARTED'],
    ['shop', 'SUCCEEDED', 'SUCCEEDED'],
  ])('in a freeze of the ledger, ends a pipeline of %s as %s', async (application, status, deployStatus) => {
    const stages = [
      { refId: '1', type: 'changeFreeze', name: 'Freeze' },
      { refId: '2', type: 'wait', name: 'Deploy', waitTime: 1, requisiteStageRefIds: ['1'] },
    ];
    const options = { plugins: [plugin], ...during({ ...audit, applications: ['ledger'] }) };
    const run = await runPipeline({ application, name: 'Release', stages }, options);
    expect([run.status, run.stage('Deploy').status]).toEqual([status, deployStatus]);
  });

  it("answers #freeze_isFrozen by the run's clock", async () => {
    const stageEnabled = { type: 'expression', expression: '${!#freeze_isFrozen(execution.application)}' };
    const stages = [
      { refId: '1', type: 'wait', name: 'Wait', waitTime: 7 * 86_400 },
      { refId: '2', type: 'wait', name: 'Now', waitTime: 1, stageEnabled },
      { refId: '3', type: 'wait', name: 'Next week', waitTime: 1, stageEnabled, requisiteStageRefIds: ['1'] },
    ];
    const pipeline = { application: 'shop', name: 'Release', spelEvaluator: 'v4', stages };
    const run = await runPipeline(pipeline, { plugins: [plugin], ...during(audit) });
    expect([run.stage('Now').status, run.stage('Next week').status]).toEqual(['SKIPPED', 'SUCCEEDED']);
  });

  it('lets no reason open a firm freeze that overlaps an overridable one', async () => {
    const options = during({ ...audit, name: 'Summer', overridable: true }, audit);
    const run = await runStage(plugin, { ...options, context: { overrideReason: 'Urgent' } });
    expect(run.error.message).toContain('"Audit" lasts until');
  });

  it('takes no failed expression for a reason', async () => {
    const context = { overrideReason: '${parameters.missing.reason}' };
    const run = await runStage(plugin, { ...during({ ...audit, overridable: true }), context });
    expect(run.error.message).toContain('not an expression that failed');
  });

  it('takes a stand-in for its calendar', async () => {
    const services = [[FreezeCalendar, { freezesAt: () => [audit] }]];
    expect((await runStage(plugin, during())).status).toBe('SUCCEEDED');
    expect((await runStage(plugin, { ...during(), services })).status).toBe('TERMINAL');
  });

  it('refuses to run without windows, or with one that is unclear', async () => {
    await expect(runStage(plugin)).rejects.toThrow('freeze.windows');
    await expect(runStage(plugin, during({ ...audit, until: '2026-06-08T00:00:00' }))).rejects.toThrow(
      'with its offset',
    );
    await expect(runStage(plugin, during({ ...audit, until: audit.from }))).rejects.toThrow('must come after');
  });
});
