import { describe, expect, it } from 'vitest';
import { scopeOf } from '../fixtures/evaluate.ts';
import { explain } from '../index.ts';

const explained = (expression: string) => explain(`\${${expression}}`, scopeOf());

describe('an explanation', () => {
  it('gives the value and type of each part, and where each name came from', async () => {
    expect((await explained('winner + int')).steps).toMatchObject([
      { source: 'winner + int', depth: 0, value: 'bake7', type: 'String' },
      { source: 'winner', depth: 1, value: 'bake', origin: "the outputs of stage 'Bake'" },
      { source: 'int', depth: 1, value: 7, type: 'Integer', origin: "this stage's context" },
    ]);
  });

  it('hides the argument that Orca inserts, and traces a key of another stage', async () => {
    expect((await explained("#stage('Bake').context['coverage']")).steps).toMatchObject([
      { value: 87.5, origin: "the outputs of stage 'Jenkins job'" },
      { source: "#stage('Bake').context", type: 'Map' },
      { source: "#stage('Bake')", type: 'StageExecution' },
    ]);
  });

  it('shows how far a failing expression got', async () => {
    const { steps, failures } = await explained('parameters.nope.length()');
    expect(steps.map(({ type }) => type)).toEqual(['error', 'null', 'Map']);
    expect(steps[2]?.origin).toBe('a helper property');
    expect(failures[0]?.code).toBe('EL1011E');
  });

  it('counts the rounds of a loop', async () => {
    expect((await explained('servers.![port]')).steps.at(-1)).toMatchObject({ source: 'port', times: 3, value: 5432 });
  });

  it.each([
    ['parameters.runCanary == true', '#toBoolean'],
    ['parameters.replicas == 3', '#toInt'],
    ['parameters.replicas + 1', 'joins text'],
    ["parameters.replicas > '10'", 'ordered as words'],
    ['7 / 2', 'drops the fraction'],
    ["text.charAt(0) == 'H'", '.toString()'],
    ["{'SUCCEEDED'}.contains(#stage('Bake').status)", '.toString()'],
  ])('notes the trap in %s', async (expression, words) => {
    expect((await explained(expression)).notes).toMatchObject([{ message: expect.stringContaining(words) }]);
  });

  it('has no note for what means what it says', async () => {
    expect((await explained("#stage('Bake').status == 'SUCCEEDED' and 8 / 2 == 4")).notes).toEqual([]);
  });
});
