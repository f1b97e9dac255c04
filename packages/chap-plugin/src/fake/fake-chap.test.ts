import { describe, expect, it, onTestFinished } from 'vitest';
import { createChapClient } from '../chap-client.ts';
import { startFakeChap } from './fake-chap.ts';

async function connect(options = {}) {
  const chap = await startFakeChap(options);
  onTestFinished(() => chap.close());
  return { chap, client: createChapClient({ baseUrl: chap.url }) };
}

const body = { testCaseId: 'latency' };

describe('the fake ChAP', () => {
  it('ends a run at the poll that its test case names', async () => {
    const { client } = await connect({ testCases: { latency: { polls: 2, ending: 'failed' } } });
    const path = await client.startRun({ body });
    expect(await client.getRun({ path })).toMatchObject({ state: 'RUNNING', testCaseId: 'latency' });
    expect(await client.getRun({ path })).toMatchObject({ state: 'FAILED' });
    expect(await client.stopRun({ path })).toMatchObject({ state: 'FAILED' });
  });

  it('starts one run for one idempotency key', async () => {
    const { chap, client } = await connect();
    for (const idempotencyKey of ['a', 'a', 'b']) await client.startRun({ body, idempotencyKey });
    expect(chap.runs).toHaveLength(2);
  });

  it('fails a request before its effect, or loses the reply after it', async () => {
    const { chap, client } = await connect();
    chap.failNext(503);
    await expect(client.startRun({ body })).rejects.toMatchObject({ status: 503 });
    expect(chap.runs).toHaveLength(0);
    chap.failNext('lostReply');
    await expect(client.startRun({ body })).rejects.toMatchObject({ failure: 'reset' });
    expect(chap.runs).toHaveLength(1);
  });

  it('refuses an unknown run, a bad body and a missing token', async () => {
    const { chap, client } = await connect();
    await expect(client.getRun({ path: { id: 'x' } })).rejects.toThrow('There is no run x.');
    expect((await fetch(`${chap.url}/v1/runs`, { method: 'POST', body: '{' })).status).toBe(400);
    const guarded = await connect({ token: 'open-sesame' });
    await expect(guarded.client.startRun({ body })).rejects.toMatchObject({ status: 401 });
  });
});
