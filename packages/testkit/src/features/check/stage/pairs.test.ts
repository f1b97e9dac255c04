import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkStage, loadScenarios } from '@org/testkit';
import { describe, expect, it } from 'vitest';

// Each folder holds a sound stage and a buggy one. A model wrote and labelled them without seeing the check's rules.
const PAIRS = join(import.meta.dirname, 'fixtures/pairs');

/** The finding of each bug that the check finds, and the faults that show it. docs/check.md lists the others. */
const FOUND = {
  'airflow-dag': ['stale-context', 'restart'],
  'arm-deployment': ['expired-token', 'expire@deploy#2'],
  'auth0-import': ['expired-token', 'expire@waitForImport#2'],
  'bigquery-job': ['misread-reply', 'stopped@poll#2.2'],
  'buildkite-build': ['repeated-request', 'twice@poll#1'],
  'circleci-gate': ['misread-reply', 'empty@waitForWorkflows#1.2:items'],
  'consul-publish': ['work-left-running', 'malformed@publish#1.3'],
  'databricks-job': ['repeated-request', 'outage@start#1'],
  'dbt-cloud-run': ['misread-reply', 'stopped@runJob#2.1'],
  'elasticsearch-reindex': ['misread-reply', 'error@poll#7.1:response.failures'],
  'fastly-purge': ['swallowed-failure', '403@purge#1.1'],
  'gitlab-changelog': ['expression-injection', 'expression@compare#1.1'],
  'grafana-silence': ['cancel-throws', 'cancel-before@mark#1'],
  'heroku-config': ['secret-in-context', 'none'],
  'jira-release-gate': ['unread-page', 'paged@awaitIssues#4.1:small'],
  'launchdarkly-rollout': ['stale-context', 'restart'],
  'nomad-dispatch': ['work-left-running', 'cancel-after@start#1'],
  'pagerduty-watch': ['state-outside-context', 'takeover@watch#1'],
  'prometheus-gate': ['misread-reply', 'empty@watch#1.1'],
  'rundeck-job': ['work-left-running', 'ignore-failure', 'timeout-after@runJob#1'],
  'snyk-gate': ['unread-page', 'paged@checkIssues#1.1:full'],
  'sonarqube-gate': ['misread-reply', '503@awaitGate#4.2'],
  'temporal-workflow': ['work-left-running', 'ignore-failure', 'timeout-after@runWorkflow#1'],
  'vault-rotate': ['secret-in-context', 'stale@confirm#1.1'],
  'vercel-gate': ['expression-injection', 'expression@waitForDeployment#5.1'],
};

/** Faults that come close to a finding in a sound stage. */
const NEAR_MISSES = {
  'argo-workflow': ['stopped@runWorkflow#2.1'],
  'arm-deployment': ['stall@deploy#1'],
  'gcp-service-account': ['twice@create#1'],
  'grafana-silence': ['ignore-failure', 'timeout-after@hold#1'],
  'kubernetes-job': ['cancel-after@start#1'],
  'launchdarkly-rollout': ['cancel-after@rollOut#1'],
};

/** `CHECK_PAIRS=all` runs the whole search on every stage, which takes about a minute. */
const isFull = process.env.CHECK_PAIRS === 'all';

async function kindsIn(name, file, faults) {
  const [{ origin: _origin, name: _name, run: _run, ...options }] = await loadScenarios(
    join(PAIRS, name, 'stage.scenario.ts'),
  );
  const { findings } = await checkStage(join(PAIRS, name, file), { ...options, faults: isFull ? undefined : faults });
  return findings.map(({ kind }) => kind);
}

describe.each(readdirSync(PAIRS))('%s', { timeout: 180_000 }, (name) => {
  const [kind, ...faults] = FOUND[name] ?? [];
  const label = JSON.parse(readFileSync(join(PAIRS, name, 'label.json'), 'utf8'));

  it.runIf(kind)(`is found to have its bug: ${label.kind}`, async () => {
    expect(await kindsIn(name, 'buggy.ts', faults)).toContain(kind);
  });

  it('has no finding without the bug', async () => {
    expect(await kindsIn(name, 'stage.ts', NEAR_MISSES[name] ?? faults)).toEqual([]);
  });
});
