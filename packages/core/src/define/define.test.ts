import { expect, it } from 'vitest';
import { z } from 'zod';
import { z as z3 } from 'zod/v3';
import { definePlugin, defineStage, defineTask, TaskResult } from '../index.ts';

const task = { name: 'poll', execute: () => TaskResult.succeeded() };

it.each([
  [{ tasks: [task] }, 'A stage needs a "type" as text.'],
  [{ type: 'a' }, 'Stage "a" needs "tasks".'],
  [{ type: 'a', tasks: task }, '"tasks" must be a list'],
  [{ type: 'a', tasks: [task], onCancel() {} }, 'unknown member "onCancel". Did you mean "cancel"?'],
  [{ type: 'a', tasks: [task], input: { from: z.number() } }, '"input" must be a zod schema'],
  [
    { type: 'a', tasks: [task], services: { api: 'api' } },
    'the service "api" must be a class or come from defineService()',
  ],
  [{ type: 'a', tasks: [task, undefined] }, 'Stage "a": task 2 must be an object'],
  [{ type: 'a', tasks: [{ loop: [{ name: 'x' }] }] }, 'Task "x" needs an "execute" function.'],
])('refuses a malformed stage as it is defined (%#)', (stage, message) => {
  expect(() => defineStage(stage)).toThrow(message);
});

it.each([
  [{ timout: '1m' }, 'unknown member "timout". Did you mean "timeout"?'],
  [{ timeoutMs: 5 }, 'Did you mean "timeout"?'],
  [{ backoff: '1 minute' }, 'Task "poll": "backoff" is "1 minute"'],
  [{ preconditions: [() => true] }, '"preconditions" must be a list of { description, check }'],
])('refuses a malformed task as it is defined (%#)', (members, message) => {
  expect(() => defineTask({ ...task, ...members })).toThrow(message);
});

it('refuses a plugin that is enabled by a key which its config lacks', () => {
  const config = z.object({ baseUrl: z.string() });
  expect(() => definePlugin({ id: 'a', config, enabledBy: 'url', stages: [] })).toThrow('not a key of its config');
});

it('refuses a zod 3 schema by name, at any depth, and accepts a recursive zod 4 one', () => {
  const stage = (input) => () => defineStage({ type: 'a', input, tasks: [] });
  for (const input of [z3.object({}), z.object({ list: z.array(z3.string()).optional() })]) {
    expect(stage(input)).toThrow('Stage "a": "input" uses zod 3');
  }
  expect(() => definePlugin({ id: 'a', config: z3.object({}), stages: [] })).toThrow('"config" uses zod 3');
  const Tree = z.object({
    get children() {
      return z.array(Tree);
    },
  });
  expect(stage(Tree)).not.toThrow();
});
