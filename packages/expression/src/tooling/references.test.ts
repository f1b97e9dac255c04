import { describe, expect, it } from 'vitest';
import { references } from '../index.ts';

const listed = (source: string) =>
  references(source).map(
    ({ kind, name, path, guarded }) => `${kind} ${[name, ...path].join('.')}${guarded ? '?' : ''}`,
  );

describe('the references of a template', () => {
  it.each([
    ["${a.b[0]['c']} ${#root['d']}", ['name a.b.0.c', 'name d']],
    ["${#stage('Bake').context.ami}", ['function stage.context.ami', 'stage Bake.context.ami']],
    ['${#stageByRefId(3)}', ['function stageByRefId', 'stageRefId 3']],
    ["${parameters['x'] ?: y}", ['parameter x?', 'name parameters.x?', 'name y']],
    ['${execution.trigger.parameters.x != null}', ['parameter x?', 'name execution.trigger.parameters.x?']],
    ['${list.?[key == #root.wanted and name.contains(other)]}', ['name list', 'name wanted']],
    ['${{key: map[bare]}}', ['name map.bare']],
    ['${T(Math).abs(n)}', ['class Math', 'name n']],
    ['${1 +}', []],
  ])('in %s', (source, expected) => expect(listed(source)).toEqual(expected));

  it('take a stage as guarded only by #stageExists, since #stage fails and is never null', () => {
    const stages = (source: string) => listed(source).filter((line) => line.startsWith('stage'));
    expect(stages("${#stageExists('A') ? #stage('A') : #stage('B') ?: 1}")).toEqual([
      'stage A?',
      'stage A?',
      'stage B',
    ]);
  });

  it("point into the user's own text", () => {
    const source = "${#stage('A').name + #judgment('B')}";
    const spans = references(source).map(({ start, end }) => source.slice(start, end));
    expect(spans).toEqual(["#stage('A')", "'A'", "#judgment('B')", "'B'"]);
  });
});
