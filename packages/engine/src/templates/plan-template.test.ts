import type { Values } from '@org/core';
import { expect, test } from 'vitest';
import { planTemplate } from './plan-template.ts';

const wait = (refId: string, ...requisiteStageRefIds: string[]) => ({ refId, type: 'wait', requisiteStageRefIds });
const template = (more: Values = {}, pipeline: Values = {}) => ({
  schema: 'v2',
  id: 'standard',
  pipeline: { stages: [wait('a'), wait('b', 'a'), wait('c', 'a')], ...pipeline },
  ...more,
});
const config = (more: Values = {}) => ({
  schema: 'v2',
  application: 'shop',
  template: { reference: 'spinnaker://standard:stable' },
  ...more,
});

function edges(stages: Values[]): string {
  const planned = planTemplate(config({ stages }), [template()]).stages as Values[];
  return planned
    .map(({ refId, requisiteStageRefIds }) => `${refId}<${requisiteStageRefIds}`)
    .sort()
    .join(' ');
}

test.each([
  [{ first: true }, 'a<x b<a c<a x<'],
  [{ last: true }, 'a< b<a c<a x<b,c'],
  [{ before: ['b', 'c'] }, 'a< b<x c<x x<a'],
  [{ after: ['a'] }, 'a< b<x c<x x<a'],
  [{ last: true, after: ['a'] }, 'a< b<a c<a x<b,c'],
])('a stage injected with %j gives %s', (inject, expected) => {
  expect(edges([{ refId: 'x', type: 'noop', inject }])).toBe(expected);
});

test('a stage with a taken refId and no requisites replaces the other, and becomes a first stage', () => {
  expect(edges([wait('b')])).toBe('a< b< c<a');
});

test('v3 evaluates the stages in the plan, v4 does not, and neither does for a launch', () => {
  const variables = [{ name: 'host', defaultValue: '${application}.example.com' }];
  const noteOf = (spelEvaluator: string, evaluated: boolean) => {
    const given = template(
      { variables },
      { spelEvaluator, stages: [{ ...wait('a'), note: '${templateVariables.host}' }] },
    );
    return (planTemplate(config(), [given], { evaluated }).stages as Values[])[0]?.note;
  };
  expect(noteOf('v3', true)).toBe('shop.example.com');
  expect([noteOf('v4', true), noteOf('v3', false)]).toEqual(['${templateVariables.host}', '${templateVariables.host}']);
});

test('of several templates, the one that the config names is used', () => {
  const plan = planTemplate(config(), [template({ id: 'other' }), template({}, { description: 'This one' })]);
  expect(plan.description).toBe('This one');
});

const size = (type: string) => ({ variables: [{ name: 'size', type }] });
const reading = (note: string) => ({ stages: [{ ...wait('a'), note }] });

test.each([
  [
    config({ variables: { szie: 1 } }),
    template(size('int')),
    '"size" has no value and no default. The config has "szie".',
  ],
  [
    config({ variables: { size: 1 } }),
    template(size('float')),
    '"size" has the type float, but its value is 1 (int). Write 1.0.',
  ],
  [config({ variables: { size: null } }), template(size('int')), '"size" has no value'],
  [
    config({ variables: { size: 1 } }),
    template(size('int'), reading('${templateVariables.szie}')),
    'no variable "szie". Did you mean "size"?',
  ],
  [
    config({ variables: { size: 1 } }),
    template(size('int'), reading('${templateVariables.size}-${later}')),
    'Set "spelEvaluator" to "v4"',
  ],
  [config({ stages: [wait('x', 'a')] }), template({ protect: true }), '"protect": true'],
  [config(), template({}, { stages: [wait('a', 'b'), wait('b', 'a')] }), 'in a cycle'],
  [config({ stages: [{ refId: 'x', inject: { after: 'a' } }] }), template(), 'inject.after must be a list'],
  [config({ schema: '1' }), template(), "v1 (Jinja) pipeline template's config"],
  [config(), template({ schema: '1' }), 'v1 (Jinja) pipeline template.'],
])('refusal %#: %j', (given, used, message) => expect(() => planTemplate(given, [used])).toThrow(message));

test('what Orca drops in silence is told with its place', () => {
  const paths: string[] = [];
  const given = config({ variables: { extra: 1 }, exclude: ['stages'], stages: [wait('x')] });
  planTemplate(given, [template({ id: 'other' })], { onIgnored: ({ path }) => paths.push(path.join('.')) });
  expect(paths).toEqual(['template.reference', 'variables.extra', 'exclude.0', 'stages.0']);
});
