import { runStage } from '@org/testkit';
import { expect, it } from 'vitest';
import { fakeGitHub } from './fixtures/fake-github.ts';
import plugin from './index.ts';

const DISPATCH = 'POST /repos/acme/shop/actions/workflows/build.yml/dispatches';
const POLL = 'GET /repos/acme/shop/actions/runs/:id';

const run = (http, { context, ...options } = {}) =>
  runStage(plugin, {
    config: { github: { token: 'example-token' } },
    context: { repository: 'acme/shop', workflow: 'build.yml', ...context },
    http,
    ...options,
  });

it('passes the reference of an artifact to the workflow', async () => {
  const { routes, runs } = fakeGitHub();
  await run(routes, { context: { sourceArtifact: { artifact: { type: 'docker/image', reference: 'shop:1' } } } });
  expect(runs[0].inputs.artifact).toBe('shop:1');
});

it('starts one run when the reply to the dispatch is lost, and the run is listed late', async () => {
  const { routes, runs } = fakeGitHub({ listedAfterMs: 40_000 });
  const lost = (request) => ({ ...routes[DISPATCH](request), status: 502 });
  expect((await run({ ...routes, [DISPATCH]: lost })).status).toBe('SUCCEEDED');
  expect(runs).toHaveLength(1);
});

it('sends a dispatch again that never arrived', async () => {
  const { routes, runs } = fakeGitHub();
  expect((await run({ ...routes, [DISPATCH]: [{ error: 'reset' }, routes[DISPATCH]] })).status).toBe('SUCCEEDED');
  expect(runs).toMatchObject([{ createdAtMs: 60_000 }]);
});

it('cancels a run that is not listed yet', async () => {
  const { routes, runs } = fakeGitHub({ listedAfterMs: 8000 });
  await run(routes, { events: [{ at: '1s', action: 'cancel' }] });
  expect(runs).toMatchObject([{ conclusion: 'cancelled' }]);
});

it('starts a new run after a restart', async () => {
  const { routes, runs } = fakeGitHub();
  expect((await run(routes, { events: [{ at: '5m', action: 'restart' }] })).outputs.workflowRun.id).toBe(102);
  expect(runs).toHaveLength(2);
});

it.each([
  [{ status: 403, headers: { 'x-ratelimit-remaining': 0 } }, 'SUCCEEDED'],
  [{ status: 403, headers: { 'retry-after': 5 } }, 'SUCCEEDED'],
  [{ status: 500 }, 'SUCCEEDED'],
  [{ status: 403 }, 'TERMINAL'],
])('after a poll that gets %j, ends as %s', async (reply, status) => {
  const { routes } = fakeGitHub();
  expect((await run({ ...routes, [POLL]: [reply, routes[POLL]] })).status).toBe(status);
});

it.each([
  ['cancelled', 'CANCELED'],
  ['skipped', 'TERMINAL'],
  ['timed_out', 'TERMINAL'],
])('ends a run that was %s as %s', async (conclusion, status) => {
  expect((await run(fakeGitHub({ conclusion }).routes)).status).toBe(status);
});

it('names the fix when the workflow does not show the marker', async () => {
  const { error } = await run(fakeGitHub({ showsMarker: false }).routes);
  expect(error.message).toContain("Show the input spinnaker_id in the workflow's run-name");
});
