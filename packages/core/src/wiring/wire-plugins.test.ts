import { expect, it } from 'vitest';
import { z } from 'zod';
import { definePlugin, defineService, defineStage, inject, injectable, TaskResult } from '../index.ts';
import { wirePlugins } from '../runtime.ts';

const Api = defineService('demo.api');
const task = { name: 'call', execute: () => TaskResult.succeeded() };
const stage = defineStage({ type: 'demo', services: { api: Api }, tasks: [task] });
const plugin = definePlugin({
  id: 'demo',
  config: z.object({ baseUrl: z.string() }),
  enabledBy: 'baseUrl',
  services: (bind, config) => bind(Api).toDynamicValue(() => ({ url: config.baseUrl })),
  stages: [stage],
});
const config = [{ name: 'the test', values: { demo: { baseUrl: 'here' } } }];

@injectable()
class CallTask {
  name = 'call';
  constructor(@inject(Api) readonly api) {}
  execute = task.execute;
}

it('gives a stage the services that its plugin made from the config, one set for each container', () => {
  const [first, second] = [wirePlugins([plugin], { config }), wirePlugins([plugin], { config })];
  expect(first.services(stage)).toEqual({ api: { url: 'here' } });
  expect(first.services(stage).api).not.toBe(second.services(stage).api);
});

it('lets a caller replace a service', () => {
  expect(wirePlugins([plugin], { config, services: [[Api, 'fake']] }).services(stage)).toEqual({ api: 'fake' });
});

it('constructs classes with what they ask for', () => {
  @injectable()
  class ClassStage {
    type = 'classy';
    tasks = [{ loop: [CallTask] }];
  }
  const wiring = wirePlugins([ClassStage], { services: [[Api, 'fake']] });
  const wired = wiring.stage('classy');
  expect(wiring.tasks(wired, wired.tasks)[0].loop[0].api).toBe('fake');
});

it('reports a missing binding at load, with who needed it', () => {
  expect(() => wirePlugins([stage])).toThrow('Stage "demo" needs the service "demo.api", which nothing binds');
  expect(() => wirePlugins([{ type: 'a', tasks: [CallTask] }])).toThrow(
    'needs the service "demo.api" (through CallTask)',
  );
});

it('says why a stage is off only when it is asked for', () => {
  const wiring = wirePlugins([plugin]);
  expect(wiring.stageTypes).toEqual([]);
  expect(wiring.stage('other')).toBeUndefined();
  expect(() => wiring.stage('demo')).toThrow(/needs the plugin "demo", which is off.*demo\.baseUrl/);
});

it('refuses two stages of one type', () => {
  expect(() => wirePlugins([plugin, { type: 'demo', tasks: [task] }])).toThrow('Two stages have the type "demo"');
});

it("puts expression functions under the plugin's id in camel case", () => {
  const active = { description: 'Whether it is on', parameters: [], evaluate: () => true };
  const { functions } = wirePlugins([definePlugin({ id: 'change-freeze', stages: [], functions: { active } })]);
  expect(functions).toEqual({ changeFreeze: { active } });
});
