import { type FakeRun, newRun, poll, stop, type TestCase } from './runs.ts';

/** A request that the fake received. */
export interface FakeRequest {
  readonly method: string;
  readonly path: string;
  readonly idempotencyKey?: string;
  readonly body: string;
}

export interface FakeReply {
  readonly status: number;
  readonly body: object;
}

export function refusal(status: number, message: string): FakeReply {
  return { status, body: { message } };
}

function testCaseIdIn(body: string): unknown {
  try {
    return JSON.parse(body).testCaseId;
  } catch {
    return undefined;
  }
}

/** ChAP's three calls. Each run that it starts is added to `runs`. */
export function createApi(runs: FakeRun[], testCases: Record<string, TestCase>): (request: FakeRequest) => FakeReply {
  const runsById = new Map<string, FakeRun>();
  const runsByKey = new Map<string | undefined, FakeRun>();

  function start({ body, idempotencyKey }: FakeRequest): FakeReply {
    const testCaseId = testCaseIdIn(body);
    if (typeof testCaseId !== 'string') return refusal(400, 'The body must be JSON with a testCaseId.');
    const started = runsByKey.get(idempotencyKey);
    if (started) return { status: 200, body: started };

    const run = newRun(testCaseId);
    runs.push(run);
    runsById.set(run.id, run);
    if (idempotencyKey !== undefined) runsByKey.set(idempotencyKey, run);
    return { status: 201, body: run };
  }

  return (request) => {
    const line = `${request.method} ${request.path}`;
    if (line === 'POST /v1/runs') return start(request);

    const polled = /^GET \/v1\/runs\/([^/]+)$/.exec(line)?.[1];
    const id = polled ?? /^POST \/v1\/runs\/([^/]+)\/stop$/.exec(line)?.[1];
    if (id === undefined) return refusal(404, `There is no route ${line}.`);
    const run = runsById.get(id);
    if (run === undefined) return refusal(404, `There is no run ${id}.`);

    if (polled) poll(run, testCases[run.testCaseId]);
    else stop(run);
    return { status: 200, body: run };
  };
}
