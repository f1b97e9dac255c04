import { checkPipeline, runScenario } from '@org/testkit';
import { describe, expect, it } from 'vitest';
import { choice, judgment, pipeline, step, when } from './fixtures/pipelines.ts';

const summary = ({ findings }) => findings.map(({ kind, stage }) => `${kind} ${stage}`);
const check = async (...args) => summary(await checkPipeline(...args));

describe('a stage that no path reaches', () => {
  const branching = (answer) =>
    pipeline(
      [
        judgment('Approve', 'ship', 'stop'),
        step('Deploy', when(`#judgment('Approve') == '${answer}' && parameters.env == 'prod'`)),
      ],
      [choice('env', 'dev', 'prod')],
    );

  it('is one whose condition no answer meets', async () => {
    expect(await check(branching('Ship'))).toEqual(['unreachable-stage Deploy']);
  });

  it('is not one that needs a parameter and an answer together, even an answer called stop', async () => {
    expect(await checkPipeline(branching('stop'))).toMatchObject({ findings: [], complete: true });
  });

  it('is a rollback after a failure that halts the pipeline, and not after one that is ignored', async () => {
    const rollback = step('Undo', when("#stage('Deploy').status.toString() != 'SUCCEEDED'"));
    expect(await check(pipeline([step('Deploy'), rollback]))).toEqual(['unreachable-stage Undo']);
    const fixed = pipeline([step('Deploy', { continuePipeline: true }), rollback]);
    expect(await check(fixed)).toEqual(['ignored-failure Deploy']);
  });

  it('is any stage behind a precondition that never holds', async () => {
    const preconditions = [{ type: 'expression', failPipeline: false, context: { expression: '1 > 2' } }];
    const gate = { name: 'Gate', type: 'checkPreconditions', preconditions };
    expect(await check(pipeline([gate, step('A'), step('B')]))).toEqual(['unreachable-stage A', 'unreachable-stage B']);
  });

  it.each(["parameters.x == 'on'", "'on' eq parameters['x']", '${trigger.parameters.x.equals("on")}', 'parameters.y'])(
    'is not one that free text reaches, as in %s',
    async (condition) => {
      const parameters = [
        { name: 'x', default: 'off' },
        { name: 'y', default: 'false' },
      ];
      expect(await check(pipeline([step('A', when(condition))], parameters))).toEqual([]);
    },
  );

  it('says what its condition reads that the search does not vary', async () => {
    const onPush = pipeline([step('A', when("trigger.type == 'git'"))]);
    expect((await checkPipeline(onPush)).findings[0].story.at(-1)).toContain('trigger.type');
    expect(await check(onPush, { trigger: { type: 'git' } })).toEqual([]);
  });
});

describe('an expression that fails', () => {
  const build = step('Build', {
    ...when("parameters.build == 'yes'"),
    type: 'evaluateVariables',
    variables: [{ key: 'tag', value: 'v1' }],
  });
  const parameters = [choice('noise', 'a', 'b'), choice('build', 'yes', 'no')];
  const using = (text) => pipeline([build, judgment('Approve', 'x', 'y'), step('Deploy', { image: text })], parameters);

  it('on one path is found once, by the one choice that it needs, with a scenario that shows it', async () => {
    const { findings } = await checkPipeline(using('${tag}'));
    expect(findings).toMatchObject([{ kind: 'expression-fails', message: expect.stringContaining('image') }]);
    expect(findings[0].story.slice(1, -1)).toEqual(['The parameter "build" is "no".']);
    expect((await runScenario(findings[0].scenario)).run.stage('Deploy').context.image).toBe('${tag}');
  });

  it('is no finding once it has a default, or in a stage that is skipped', async () => {
    expect(await check(using("${tag ?: 'latest'}"))).toEqual([]);
    const guarded = step('Deploy', { image: '${tag}', ...when("parameters.build == 'yes'") });
    expect(await check(pipeline([build, guarded], parameters))).toEqual([]);
  });

  it('is no finding for a required parameter, which nobody can leave out, and is one for an optional one', async () => {
    const reading = (required) => pipeline([step('A', { n: '${#toInt(parameters.n)}' })], [{ name: 'n', required }]);
    expect([await check(reading(true)), await check(reading(false))]).toEqual([[], ['expression-fails A']]);
  });

  it('in a condition is found, beside the stage that it hides', async () => {
    expect(await check(pipeline([step('A', when("#stage('Nope').status"))]))).toEqual([
      'unreachable-stage A',
      'expression-fails A',
    ]);
  });
});

describe('a failure that the pipeline hides', () => {
  it.each([
    [{}, []],
    [{ continuePipeline: true }, ['ignored-failure Test']],
    [{ failPipeline: false }, ['ignored-failure Test']],
    [{ failPipeline: false, completeOtherBranchesThenFail: true }, []],
  ])('with %j gives %j', async (option, expected) => {
    expect(await check(pipeline([step('Test', option), step('Deploy')]))).toEqual(expected);
  });

  it('is also a judgment that is stopped in vain', async () => {
    const { findings } = await checkPipeline(pipeline([{ ...judgment('Approve'), continuePipeline: true }]));
    expect(findings[0].story).toContain('Someone stops "Approve".');
  });

  it('is pinned on the right one of two stages with one name', async () => {
    const { findings } = await checkPipeline(pipeline([step('Test'), step('Test', { continuePipeline: true })]));
    expect(findings).toMatchObject([{ scenario: { stubs: { 2: { status: 'TERMINAL' } } } }]);
  });

  it('can be accepted, but only with a reason and only for its stage', async () => {
    const lax = pipeline(['Notify', 'Test'].map((name) => step(name, { continuePipeline: true })));
    const acceptance = { kind: 'ignored-failure', stage: 'Notify' };
    expect(await checkPipeline(lax, { accept: [{ ...acceptance, reason: 'Chat may be down.' }] })).toMatchObject({
      findings: [{ stage: 'Test' }],
      accepted: [{ stage: 'Notify', reason: 'Chat may be down.' }],
    });
    await expect(checkPipeline(lax, { accept: [acceptance] })).rejects.toThrow('reason');
  });
});

describe('the search', () => {
  it('runs each path once, and combines only the choices that some stage depends on together', async () => {
    const stages = (condition) => [judgment('Approve', 'a', 'b', 'c'), step('Deploy', when(condition))];
    const runsFor = async (condition) =>
      (await checkPipeline(pipeline(stages(condition), [choice('env', 'dev', 'prod')]))).runs;
    expect(await runsFor("parameters.env == 'prod'")).toBe(1 + 1 + 2);
    expect(await runsFor("parameters.env == 'prod' && #judgment('Approve') == 'c'")).toBe(2 * 3);
  });

  it('needs one run for a chain of any length, and one more for each option along it', async () => {
    const chain = Array.from({ length: 60 }, (_each, index) => step(`Step ${index}`));
    expect(await checkPipeline(pipeline(chain))).toMatchObject({ runs: 1, complete: true });
    const gated = [...'abcdefgh'].flatMap((name) => [
      judgment(name, 'no', 'yes'),
      step(`After ${name}`, when(`#judgment('${name}') == 'yes'`)),
    ]);
    expect(await checkPipeline(pipeline(gated))).toMatchObject({ findings: [], runs: 9, complete: true });
  });

  describe('of a long pipeline', () => {
    const gated = (count, settings = () => ({})) =>
      Array.from({ length: count }, (_each, n) => [
        judgment(`Ask ${n}`, 'no', 'yes'),
        step(`After ${n}`, { ...when(`#judgment('Ask ${n}') == 'yes'`), ...settings(n) }),
      ]).flat();

    it('tries unrelated choices in one run, however many there are', async () => {
      expect(await checkPipeline(pipeline(gated(60)))).toMatchObject({ findings: [], runs: 2, complete: true });
    });

    it('still pins a finding on its one choice', async () => {
      const { findings, runs } = await checkPipeline(pipeline(gated(32, (n) => n === 20 && { image: '${nope}' })));
      expect(findings.map(({ story }) => story.slice(1, -1))).toEqual([['Someone chooses "yes" at "Ask 20".']]);
      expect(runs).toBeLessThan(16);
    });

    it('still combines the choices that a stage reads together', async () => {
      const both = step('Both', when("#judgment('Ask 3') == 'yes' && #judgment('Ask 9') == 'yes'"));
      expect(await checkPipeline(pipeline([...gated(30), both]))).toMatchObject({ findings: [], complete: true });
    });
  });

  it('keeps to its budget, and calls a stage unreachable only when no longer path could reach it', async () => {
    const parameters = [...'abcdefgh'].map((name) => choice(name, '0', '1', '2'));
    const never = step('Never', when("parameters.a == '3'"));
    const rare = step('Rare', when("#stage('Never').status.toString() == 'FAILED_CONTINUE'"));
    const all = step('All', { note: parameters.map(({ name }) => `\${parameters.${name}}`).join() });
    const result = await checkPipeline(pipeline([never, rare, all], parameters), { budget: 40 });
    expect(summary(result)).toEqual(['unreachable-stage Never']);
    expect(result).toMatchObject({ runs: 40, complete: false });
    expect(result.notes.at(-1)).toContain('"Rare"');
  });

  it('refuses a budget that is no number of runs', async () => {
    await expect(checkPipeline(pipeline([step('A')]), { budget: 0 })).rejects.toThrow('budget');
  });
});

describe('data that only a real run has', () => {
  const pick = (value) =>
    step('Pick', { type: 'evaluateVariables', failOnFailedExpressions: true, variables: [{ key: 'v', value }] });
  const triggered = (trigger, value) => ({
    ...pipeline([pick(value), step('A'), step('B')]),
    triggers: [{ enabled: true, ...trigger }],
  });

  it.each([
    [{ type: 'docker', repository: 'acme/shop' }, "${trigger['tag']}"],
    [{ type: 'git', source: 'github' }, '${trigger.hash.substring(0, 7)}'],
    [{ type: 'jenkins', master: 'ci', job: 'shop' }, '${trigger.buildInfo.number}'],
    [{ type: 'pipeline', application: 'shop', pipeline: 'p1' }, '${trigger.parentExecution.id}'],
  ])('is sampled from the trigger %j', async (trigger, value) => {
    expect(await checkPipeline(triggered(trigger, value))).toMatchObject({
      findings: [],
      notes: [expect.stringContaining('Assumed sample data')],
    });
  });

  it.each([
    ['^release-.*$', 'release-1.0.0'],
    [String.raw`v\d+\.\d+\.\d+(-rc)?`, 'v1.1.1-rc'],
    ['(?:prod|staging)-[a-f0-9]{7}', 'prod-aaaaaaa'],
    ['stable|beta', 'stable'],
    ['(', '1.0.0'],
  ])('has a tag that fits the pattern %s', async (tag, sample) => {
    const { findings } = await checkPipeline(triggered({ type: 'docker', tag }, '${nope()}'));
    expect(findings[0].scenario.trigger.tag).toBe(sample);
  });

  it("has a payload that meets the trigger's constraints", async () => {
    const payloadConstraints = { env: '^prod$', '$.release.kind': 'major|minor', '$.release.id': '' };
    const { findings } = await checkPipeline(triggered({ type: 'webhook', payloadConstraints }, '${nope()}'));
    expect(findings[0].scenario.trigger.payload).toEqual({ env: 'prod', release: { kind: 'major', id: '1' } });
  });

  it.each(["${trigger.tag.split('-')[1]}", '${#toInt(trigger.tag)}', '${trigger.tag.substring(0, 12)}'])(
    'excuses %s, which another tag would satisfy',
    async (value) => {
      const { findings, notes } = await checkPipeline(triggered({ type: 'docker' }, value));
      expect([findings, notes.at(-1)]).toEqual([[], expect.stringContaining("the trigger's tag")]);
    },
  );

  it('is one note for its cause, and no finding for the stages behind it', async () => {
    const { findings, notes } = await checkPipeline(triggered({ type: 'webhook' }, '${trigger.payload.release.sha}'));
    expect([findings, notes.at(-1)]).toEqual([[], expect.stringMatching(/payload: "Pick", and 2 stages after/)]);
  });

  it.each(["${#alphanumerica(trigger['tag'])}", '${trigger.repositry}'])('does not excuse %s', async (value) => {
    expect(await check(triggered({ type: 'docker', repository: 'acme/shop' }, value))).toEqual([
      'expression-fails Pick',
      'never-succeeds Pick',
    ]);
  });
});

describe('a pipeline in which no path succeeds', () => {
  const waiting = (waitTime, parameters) =>
    pipeline([step('Soak', { type: 'wait', waitTime }), step('After')], parameters);

  it('is one finding, on the stage that fails', async () => {
    expect(await check(waiting('5m'))).toEqual(['never-succeeds Soak']);
  });

  it('is not one that some option, or a value that a person types, lets through', async () => {
    expect(await check(waiting('${parameters.t}', [choice('t', '5m', '300')]))).toEqual([]);
    expect(await check(waiting('${parameters.t}', [{ name: 't', default: '' }]))).toEqual([]);
  });

  it('is not one that fails on a made-up value, whatever else is wrong with the stage', async () => {
    const calling = (name) =>
      pipeline(
        [{ name: 'Call', type: 'webhook', url: `\${parameters.${name}}deploy`, payload: { a: '${parameters.typo}' } }],
        [{ name, required: true }],
      );
    for (const name of ['base', 'engineUrl']) expect(await check(calling(name))).toEqual(['expression-fails Call']);
  });

  it('is not one whose only scenario is about a failure', async () => {
    expect(await check(pipeline([step('A')]), { stubs: { A: { status: 'TERMINAL' } } })).toEqual([]);
  });
});
