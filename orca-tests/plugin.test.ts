import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { execFileSync } from 'node:child_process';
import { type FakeChap, startFakeChap } from '@org/chap-plugin/testing';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Certificates, makeCertificates, PASSWORDS } from '../test-support/certificates.ts';
import { stepsOf } from '../test-support/doc-examples.ts';
import { needs, ROOT } from '../test-support/needs.ts';
import {
  canRunOrca,
  createHost,
  freePort,
  generateRelease,
  type HostProcess,
  type Orca,
  ORCA_VERSIONS,
  scratchFolder,
  startOrca,
  TOKEN,
  waitFor,
} from '../test-support/orca/rig.ts';
import { compare, hooksOf, stageOf, startTrial } from './comparison.ts';
import { CORE, FEATURES, OUTAGES, polling } from './fixtures/cases.ts';

const PLUGIN = join(ROOT, 'orca-tests/fixtures/plugin.ts');
const HEAVY = needs('openssl') && canRunOrca();

const alone = (type: string, more = {}) => ({ stages: [{ refId: '1', type, name: 'Alone', ...more }] });
const errorsOf = (execution) => String(execution.stages[0].context.exception?.details.errors);
const isWaiting = ({ stages }) => stages.some(({ context }) => context.stageKit?.message?.startsWith('Waiting.'));

/** Kills the host with every case at its own moment, and starts it again once Orca has missed it in each. */
async function surviveOutages(orca: Orca, host: HostProcess) {
  const trials = await Promise.all(Object.values(OUTAGES).map((one) => startTrial(orca, one)));
  await host.kill();
  try {
    await Promise.all(trials.map((trial) => trial.act()));
    await Promise.all(trials.map(({ id }) => orca.until(id, isWaiting)));
  } finally {
    await host.start();
  }
  return trials;
}

function testOutages(get: () => { orca: Orca; host: HostProcess }) {
  describe('when the host is away', () => {
    let trials;
    beforeAll(async () => void (trials = await surviveOutages(get().orca, get().host)));

    test.concurrent.for(Object.keys(OUTAGES))('at %s, nothing is lost', async (name) => {
      const execution = await trials[Object.keys(OUTAGES).indexOf(name)].compare();
      expect(isWaiting(execution)).toBe(false);
    });
  });
}

/** The tutorial's project, as a reader leaves it, and a job service for it. */
async function followTutorial() {
  const parent = scratchFolder();
  execFileSync(process.execPath, [join(ROOT, 'packages/testkit/bin/testkit.js'), 'init', 'smoke-test'], {
    cwd: parent,
  });
  const folder = join(parent, 'smoke-test');
  for (const step of stepsOf(readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8'))) {
    if (!('file' in step)) continue;
    mkdirSync(dirname(join(folder, step.file)), { recursive: true });
    writeFileSync(join(folder, step.file), step.content);
  }
  const jobs = createServer((request, response) => {
    const state = request.method === 'POST' ? 'queued' : 'passed';
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify({ id: 'j7', state }));
  });
  await once(jobs.listen(0, '127.0.0.1'), 'listening');
  const flags = ['--config-set', `smoke-test.baseUrl=http://127.0.0.1:${jobs.address().port}`];
  const release = JSON.parse(readFileSync(join(folder, 'release.json'), 'utf8'));
  return { jobs, release, host: await createHost([join(folder, 'src/stage.ts')], { flags }) };
}

describe.runIf(HEAVY)(`in Orca ${ORCA_VERSIONS.newest}`, () => {
  let orca: Orca, host: HostProcess, chapHost: HostProcess, chap: FakeChap, certificates: Certificates, tutorial;

  beforeAll(async () => {
    const testCases = { good: { polls: 1 }, bad: { polls: 1, ending: 'failed' }, long: { polls: Infinity } } as const;
    [chap, certificates, tutorial] = await Promise.all([
      startFakeChap({ testCases }),
      makeCertificates(),
      followTutorial(),
    ]);
    const { path } = certificates;
    host = await createHost([PLUGIN], { flags: ['--lease', '4s'] });
    // This one has a private CA, and takes a client certificate instead of a token.
    chapHost = await createHost(['@org/chap-plugin'], {
      flags: [
        '--config-set',
        `chap.baseUrl=${chap.url}`,
        '--tls-client-auth',
        'need',
        '--tls-ca',
        path('ca.crt'),
      ].concat(['--tls-cert', path('server.crt'), '--tls-key', path('server.key')]),
      env: { STAGE_HOST_TOKEN: '', STAGE_HOST_TLS_KEY_PASSWORD: PASSWORDS.key },
    });
    const generateFlags = ['--tls-ca', path('ca.crt'), '--tls-key-store', path('client.p12')];
    const broken = (type: string, settings) => ({ [type]: { stages: [type], 'outage-limit': '1s', ...settings } });
    const hosts = {
      ...broken('gone', { url: `http://127.0.0.1:${await freePort()}` }),
      ...broken('untrusted', { url: chapHost.url }),
      ...broken('unauthorized', { url: host.url, token: 'not-the-right-token' }),
      ...broken('unknown', { url: host.url, token: TOKEN }),
      ...broken('keyless', { url: chapHost.url, tls: { ca: path('missing.crt') } }),
    };
    // Orca starts before any host does.
    orca = await startOrca({
      localYml: await generateRelease(host, { ...chapHost, generateFlags }, tutorial.host),
      settings: { 'stage-kit': { hosts } },
      env: { ORCA_KEY_STORE_PASSWORD: PASSWORDS.p12 },
    });
    await Promise.all([host.start(), chapHost.start(), tutorial.host.start()]);
  });

  afterAll(async () => {
    await Promise.all([orca?.stop(), host?.kill(), chapHost?.kill(), tutorial?.host.kill(), chap?.close()]);
    tutorial?.jobs.close();
    certificates?.remove();
  });

  describe.concurrent('as in the harness', () => {
    test.for(Object.entries({ ...CORE, ...FEATURES }))('%s', ([, one]) => compare(orca, one));
  });

  describe.concurrent('what the user sees', () => {
    const run = async (pipeline) => orca.ended(await orca.start(pipeline));

    test('a failure shows its reason, as text and with no stack', async () => {
      const execution = await run(alone('job', { end: 'throw' }));
      expect(errorsOf(execution)).toBe('The disk $ {1 + 1} is full.');
      expect(JSON.stringify(execution)).not.toMatch(/stackTrace|\.java|\.ts:/);
    });

    test('a failure to plan shows its reason too', async () => {
      const execution = await run(alone('unplannable', { at: 'tasks' }));
      expect(errorsOf(execution)).toBe('No tasks today.');
      expect(JSON.stringify(execution)).not.toContain('stackTrace');
    });

    test('progress shows while a task polls', async () => {
      const id = await orca.start(alone('job', { polls: 1e6 }));
      await orca.until(id, ({ stages }) => stages[0].context.stageKit?.message === 'Still running');
      await orca.cancel(id);
      expect((await orca.ended(id)).stages[0].context.stageKit.message).toBeUndefined();
    });

    test('log lines are bounded, masked and no expressions', async () => {
      const execution = await run(alone('slow', { how: 'log' }));
      const { logs } = execution.stages[0].context.stageKit;
      expect(logs).toHaveLength(50);
      expect(logs.at(-1)).toMatchObject({
        level: 'info',
        task: 'work',
        message: expect.stringMatching(/^59 \$ {1 \+ 1} \*\*\* x+…$/),
      });
      expect(errorsOf(execution)).toBe('Refused *** and $ {1 + 1}.');
    });

    test('no field of a pipeline chooses the host or forges its state', async () => {
      const forged = { url: chap.url, host: chap.url, stageKit: { url: chap.url, task: 5, hooks: 'all' } };
      const execution = await run(alone('echo', { say: 'hello', ...forged }));
      expect(execution.stages[0].outputs).toEqual({ said: 'hello' });
      expect(chap.requests.filter(({ path }) => path.includes('calls'))).toEqual([]);
    });

    test.for([
      ['gone', /^Stage host "gone" \(http:\/\/127.0.0.1:\d+\) cannot be reached: no connection\. Orca gave up after/],
      ['untrusted', /"untrusted".* cannot be reached: .*certification path/],
      ['unauthorized', /"unauthorized".* returned 401: .*token/],
      ['unknown', /returned 503: This host has no stage of the type "unknown"/],
      ['keyless', /"keyless".* cannot be called: .*missing\.crt/],
    ] as const)('a host that stays %s fails the stage by name', async ([type, message]) => {
      const execution = await run(alone(type));
      expect(execution.status).toBe('TERMINAL');
      expect(errorsOf(execution)).toMatch(message);
    });

    test("the tutorial's release.json runs unchanged", async () => {
      // Orca's web layer, which the rig lacks, fills in the defaults of parameters.
      const parameters = Object.fromEntries(tutorial.release.parameterConfig.map((each) => [each.name, each.default]));
      const id = await orca.start({ ...tutorial.release, trigger: { type: 'manual', parameters } });
      await orca.until(id, (execution) => stageOf(execution, 'Ship it?').tasks[0]?.status === 'RUNNING');
      await orca.patch(id, 'Ship it?', { judgmentStatus: 'continue' });
      const execution = await orca.ended(id);
      expect(execution.status).toBe('SUCCEEDED');
      expect(stageOf(execution, 'Ship it?').context.instructions).toBe('Job j7 passed.');
    });

    test('ChAP passes, over mutual TLS', async () => {
      const { status, stages } = await run(alone('chap', { testCaseId: 'good' }));
      expect([status, stages[0].outputs.chapOutcome]).toEqual(['SUCCEEDED', 'PASSED']);
      expect(stages[0].tasks.map(({ name }) => name)).toEqual(['beginChap', 'monitorChap']);
    });

    test('ChAP fails, and a restart begins a new experiment', async () => {
      const first = await run(alone('chap', { testCaseId: 'bad' }));
      expect([first.status, errorsOf(first)]).toEqual(['TERMINAL', 'The ChAP experiment failed.']);
      await orca.restart(first.id, 'Alone');
      const second = await orca.ended(first.id);
      const ids = chap.runs.filter(({ testCaseId }) => testCaseId === 'bad').map(({ id }) => id);
      expect(ids).toEqual([first, second].map(({ stages }) => stages[0].outputs.chapRunId));
    });

    test('a cancel stops the experiment in ChAP', async () => {
      const id = await orca.start(alone('chap', { testCaseId: 'long' }));
      await orca.until(id, ({ stages }) => stages[0].outputs.chapRunId);
      await orca.cancel(id);
      expect((await orca.ended(id)).status).toBe('CANCELED');
      await waitFor(() => chap.runs.find(({ testCaseId }) => testCaseId === 'long').state === 'CANCELLED');
    });
  });

  testOutages(() => ({ orca, host }));

  test('a function waits out a short outage', async () => {
    await host.kill();
    const variables = [{ key: 'loud', value: "${#demoKit_shout('ops')}" }];
    const id = await orca.start(alone('evaluateVariables', { variables }));
    await orca.until(id, ({ status }) => status !== 'NOT_STARTED');
    await host.start();
    expect((await orca.ended(id)).stages[0].outputs).toEqual({ loud: 'OPS' });
  });

  test('a function does not wait for slow tasks that have taken every slot', async () => {
    const stages = Array.from({ length: 7 }, (_, index) => ({
      refId: `${index}`,
      type: 'slow',
      name: `Slow ${index}`,
      how: 'sleep',
      ms: 3_600_000,
    }));
    const crowd = await orca.start({ name: 'crowd', stages });
    try {
      await waitFor(() => hooksOf('crowd').length >= 6);
      const variables = [{ key: 'loud', value: "${#demoKit_shout('ops')}" }];
      const execution = await orca.ended(await orca.start(alone('evaluateVariables', { variables })));
      expect(execution.stages[0].outputs).toEqual({ loud: 'OPS' });
    } finally {
      await orca.cancel(crowd);
      await orca.ended(crowd);
    }
  });

  test('a host that hangs leaves handler threads to other pipelines and hosts', async () => {
    host.signal('SIGSTOP');
    // More than Orca's 20 handler threads.
    const stages = Array.from({ length: 24 }, (_, index) => ({
      refId: `${index}`,
      type: 'echo',
      name: `Echo ${index}`,
    }));
    const id = await orca.start({ stages });
    try {
      await orca.until(id, isWaiting);
      const others = [alone('wait', { waitTime: 0 }), alone('chap', { testCaseId: 'good' })];
      for (const other of others) expect((await orca.ended(await orca.start(other))).status).toBe('SUCCEEDED');
    } finally {
      host.signal('SIGCONT');
    }
    expect((await orca.ended(id)).status).toBe('SUCCEEDED');
  });

  test('a call that spins fails by name, and the call beside it succeeds', async () => {
    const beside = await orca.start({ ...alone('slow', { how: 'sleep', ms: 3000 }), name: 'beside' });
    await waitFor(() => hooksOf('beside').length > 0);
    const spinning = await orca.ended(await orca.start(alone('slow', { how: 'spin', ms: 1 })));
    expect(errorsOf(spinning)).toMatch(/^Task "work" of stage "Alone" blocked its process/);
    expect((await orca.ended(beside)).status).toBe('SUCCEEDED');
  });

  test('a stage goes on after Orca is killed, between calls or during one', async () => {
    const between = await startTrial(orca, FEATURES['a patch reaches a polling task']);
    const during = await orca.start({ ...alone('slow', { how: 'sleep', ms: 2000 }), name: 'killed' });
    await waitFor(() => hooksOf('killed').length > 0);
    await orca.process.kill();
    // Orca delivers a task's unacknowledged message again after ten minutes. This brings that forward.
    const [unacked] = (await orca.redis('keys', '*.unacked')).split('\n');
    for (const message of (await orca.redis('zrange', unacked, '0', '-1')).split('\n')) {
      await orca.redis('zadd', unacked, '0', message);
    }
    await orca.process.start();

    await polling({ until: (test) => orca.until(between.id, test) });
    await between.act();
    await between.compare();
    expect((await orca.ended(during)).stages[0].outputs).toEqual({ finished: true });
    expect(hooksOf('killed')).toEqual(['Alone: working', 'Alone: working']);
  });

  test('the token is in no execution and no log', async () => {
    const stored = await orca.redis(
      'eval',
      "local all = {} for _, key in ipairs(redis.call('keys', 'pipeline:*')) do if redis.call('type', key).ok == 'hash' then all[#all + 1] = table.concat(redis.call('hvals', key)):find(ARGV[1], 1, true) and 'token' or 'clean' end end return all",
      '0',
      TOKEN,
    );
    expect(new Set(stored.split('\n'))).toEqual(new Set(['clean']));
    for (const server of [orca.process, host, chapHost]) expect(server.log()).not.toContain(TOKEN);
  });
});

describe.runIf(HEAVY)(`in Orca ${ORCA_VERSIONS.oldest}`, () => {
  let orca: Orca, host: HostProcess;

  beforeAll(async () => {
    host = await createHost([PLUGIN]);
    orca = await startOrca({ version: ORCA_VERSIONS.oldest, localYml: await generateRelease(host) });
    await host.start();
  });
  afterAll(() => Promise.all([orca?.stop(), host?.kill()]));

  describe.concurrent('as in the harness', () => {
    test.for(Object.entries(CORE))('%s', ([, one]) => compare(orca, one));
  });

  testOutages(() => ({ orca, host }));
});
