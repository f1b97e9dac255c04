import { defineStage, TaskResult, z } from '@org/stage-kit';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { runPipeline } from '../../harness/run-pipeline.ts';
import { planFiles } from './plan-files.ts';
import { webhookTarget } from './webhook-target.ts';

const tasks = [{ name: 'echo', timeout: '2h', execute: () => TaskResult.succeeded() }];
const stage = defineStage({ type: 'echo', input: z.object({ text: z.string() }), tasks });
const { files } = planFiles([stage], webhookTarget, { out: 'absent', hostUrl: 'https://stages.example.com' });
const textOf = (ending) => files.find(({ path }) => path.endsWith(ending)).content;

function run(text, options = {}, spelEvaluator = 'v4') {
  const pasted = { ...JSON.parse(textOf('stage.json')), parameterValues: { text } };
  return runPipeline(
    { name: 'Release "1"', application: 'shop', spelEvaluator, stages: [pasted] },
    {
      orcaConfig: parse(textOf('orca-local.yml'), { version: '1.1' }),
      http: {
        'POST /stages/echo/runs': { status: 202, headers: { location: 'https://stages.example.com/runs/1' } },
        'GET /runs/1': { body: { status: 'SUCCEEDED', progress: 'Done' } },
      },
      ...options,
    },
  );
}

describe("the generated webhook, under Orca's rules", () => {
  it.each(['v3', 'v4'])('carries any text of a parameter unchanged, in %s', async (version) => {
    const unit = fc.constantFrom(...'a "\'\\\n\r\t\0{}$:#é\u2028', '🚀', '\\u0024', '", "key": "');
    const text = fc.string({ unit }).filter((each) => !each.includes('${'));
    const property = fc.asyncProperty(text, async (each) => {
      const { status, requests } = await run(each, {}, version);
      expect([status, requests[0].body.input]).toEqual(['SUCCEEDED', { text: each }]);
    });
    await fc.assert(property, { seed: 6, numRuns: 40 });
  });

  it("carries a trigger's parameters, even one that looks like an expression", async () => {
    const parameters = { script: 'echo "${HOME}" \\$' };
    const { requests } = await run('a', { parameters });
    expect(requests[0].body.execution).toMatchObject({ name: 'Release "1"', trigger: { parameters } });
  });

  it('sends no input when the expression in a parameter fails, so that the host refuses the start', async () => {
    expect((await run('${absent.value}')).requests[0].body).toContain('"input": ${#toJson(parameterValues)}');
  });

  it('polls past an hour, and cancels the run that it started', async () => {
    const http = {
      'POST /stages/echo/runs': { status: 202, headers: { location: 'https://stages.example.com/runs/1' } },
      'GET /runs/1': { body: { status: 'RUNNING', progress: 'Working' } },
      'POST /runs/:key/cancel': {},
    };
    const { status, requests } = await run('a', { http, events: [{ at: '62m', action: 'cancel' }] });
    expect(status).toBe('CANCELED');
    expect(requests.at(-1).url).toBe(`https://stages.example.com/runs/${requests[0].body.key}/cancel`);
  });
});
