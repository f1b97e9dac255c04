import { findMistake } from '../documents/validation.ts';
import { pipelineOptionsSchema } from '../runtime/options-schema.ts';
import type { PipelineOptions, PipelineSource } from '../runtime/options.ts';
import { readPipeline } from '../runtime/read-sources.ts';
import type { ActiveRun, Run } from '../runtime/run.ts';
import { type LaunchRequest, type RunHooks, type Session, startSession } from '../runtime/session.ts';
import { withWebhookRoute } from '../runtime/webhook-route/route-session.ts';

export async function pipelineSession(
  source: PipelineSource,
  options: PipelineOptions,
  hooks: RunHooks = {},
): Promise<Session> {
  const mistake = findMistake(pipelineOptionsSchema, options);
  if (mistake) throw mistake;
  const notes: string[] = [];
  const onIgnored = ({ message }: { message: string }): void => void notes.push(message);
  const requestFor = (): LaunchRequest => ({ pipeline: readPipeline(source, options, { onIgnored }), notes });
  return withWebhookRoute(options, hooks, (all) => startSession([], requestFor, options, all));
}

/**
 * Starts a pipeline that the test then steps. Nothing happens until it does.
 *
 * @example
 * const run = await startPipeline('deploy.json', { judgments: { Approve: { decision: 'none' } } });
 * await run.advance('1h');
 * await run.judge('Approve', 'canary');
 */
export async function startPipeline(pipeline: PipelineSource, options: PipelineOptions = {}): Promise<ActiveRun> {
  return (await pipelineSession(pipeline, options)).run;
}

/**
 * Runs a pipeline, or a template's config, to its end on virtual time. A run that fails is a result like any other;
 * only a mistake in the arguments rejects.
 *
 * @example
 * const run = await runPipeline('deploy.json', { parameters: { dryRun: 'true' } });
 * expect(run.stage('Deploy').status).toBe('SKIPPED');
 */
export async function runPipeline(pipeline: PipelineSource, options: PipelineOptions = {}): Promise<Run> {
  return (await startPipeline(pipeline, options)).finish();
}
