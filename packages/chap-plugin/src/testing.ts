export type { FakeRequest } from './fake/api.ts';
export { type FakeChap, type FakeChapOptions, startFakeChap } from './fake/fake-chap.ts';
export type { FakeRun, TestCase } from './fake/runs.ts';
