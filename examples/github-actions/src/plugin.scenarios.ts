import { defineScenarios } from '@org/testkit';
import { fakeGitHub } from './fixtures/fake-github.ts';

const DISPATCH = 'POST /repos/acme/shop/actions/workflows/build.yml/dispatches';
const CANCEL = 'POST /repos/acme/shop/actions/runs/101/cancel';
const ARTIFACTS = 'GET /repos/acme/shop/actions/runs/101/artifacts';

const stage = {
  config: { github: { token: 'example-token' } },
  context: { repository: 'acme/shop', workflow: 'build.yml', inputs: { shards: 4 } },
};

export default defineScenarios([
  {
    name: 'runs the workflow and outputs its artifacts',
    ...stage,
    http: fakeGitHub().routes,
    expect: {
      requests: { [DISPATCH]: { times: 1, body: { ref: 'main', inputs: { shards: '4' } } }, [CANCEL]: 0 },
      outputs: { workflowRun: { id: 101 }, artifacts: [{ type: 'http/file', name: 'shop-bundle' }] },
    },
  },
  {
    name: 'fails when the workflow fails',
    ...stage,
    http: fakeGitHub({ conclusion: 'failure' }).routes,
    expect: { status: 'TERMINAL', error: 'The run ended with failure', requests: { [ARTIFACTS]: 0 } },
  },
  {
    name: 'cancels the run when the pipeline is cancelled',
    ...stage,
    http: fakeGitHub({ polls: 100 }).routes,
    events: [{ at: '1m', action: 'cancel' }],
    expect: { status: 'CANCELED', requests: { [CANCEL]: 1, [ARTIFACTS]: 0 } },
  },
]);
