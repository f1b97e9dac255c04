import { TaskResult } from '@org/core';
import { runStage } from '@org/testkit';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { eventsOf, stageWith } from '../fixtures/stages.ts';

async function errorOf(stage, options) {
  const run = await runStage(stage, options);
  expect(run.status).toBe('TERMINAL');
  return eventsOf(run, 'taskEnded')[0].error;
}

describe("a task's result", () => {
  it.each([
    [undefined, /Task "work" of stage ".*" returned nothing/],
    ['SUCCEEDED', /returned "SUCCEEDED"\. Return TaskResult/],
    [{ status: 'SUCCEDED' }, /the status "SUCCEDED".*SUCCEEDED/],
    [{ status: 'PAUSED' }, /which no task may return/],
    [{ status: 'REDIRECT' }, /has no loop/],
    [{ status: 'SUCCEEDED', output: {} }, /"output", which would be lost.*outputs/],
    [{ status: 'SUCCEEDED', context: [] }, /gave a list as "context"/],
    [{ status: 'SUCCEEDED', context: { job: { tags: new Set() } } }, /context\.job\.tags/],
    [{ status: 'SUCCEEDED', outputs: { sizes: [1, NaN] } }, /outputs\.sizes\[1\]/],
  ])('is refused as a usage error when it is %o', async (answer, message) => {
    expect(await errorOf(stageWith({ execute: () => answer }))).toMatchObject({
      usage: true,
      message: expect.stringMatching(message),
    });
  });

  it('is checked by the schema of its outputs', async () => {
    const stage = stageWith(
      { execute: () => TaskResult.succeeded({ outputs: { port: 'x' } }) },
      { outputs: z.object({ port: z.number() }) },
    );
    expect((await errorOf(stage)).message).toMatch(/outputs\.port/);
  });

  it('is all that lasts: neither the context that a task sees nor what it returned can be changed afterwards', async () => {
    const list = [1];
    const execute = ({ attempt, context }) => {
      if (attempt === 1) return TaskResult.running({ context: { list } });
      list.push(2);
      context.list.push(3);
      return TaskResult.succeeded();
    };
    expect((await runStage(stageWith({ execute }))).context.list).toEqual([1]);
  });
});

describe('a failure', () => {
  it('names the field of bad input, even if the task never reads it', async () => {
    const error = await errorOf(stageWith({}, { input: z.object({ count: z.number() }) }), {
      context: { count: '${nope}' },
    });
    expect(error).toMatchObject({ usage: true, message: expect.stringMatching(/count.*still the text "\$\{nope\}"/) });
  });

  it("points to the line in the author's file", async () => {
    const thrown = new Error('broken');
    const error = await errorOf(stageWith({ execute: () => Promise.reject(thrown) }));
    expect(error.site.file).toMatch(/results\.test\.ts$/);
    expect(thrown.stack.split('\n')[1]).toContain(`:${error.site.line}:`);
  });
});
