import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkStage, loadScenarios } from '@org/testkit';
import { applyPatch } from 'diff';
import { describe, expect, it } from 'vitest';
import { createProject } from '../../../../../../test-support/project.ts';

// Each folder holds a sound stage, and a patch that plants a bug. A model wrote and labelled them without seeing the check's rules.
const PAIRS = join(import.meta.dirname, 'fixtures/pairs');

/** The finding of each bug that the check finds, and the faults that show it. docs/check.md lists the others. */
const FOUND = {
  'airflow-dag': ['stale-context', 'restart'],
  'arm-deployment': ['expired-token', 'expire@deploy#2'],
  'atlas-await-cluster': ['expired-token', 'expire@awaitIdle#2'],
  'auth0-import': ['expired-token', 'expire@waitForImport#2'],
  'bigquery-job': ['misread-reply', 'stopped@poll#2.2'],
  'buildkite-build': ['repeated-request', 'twice@poll#1'],
  'circleci-gate': ['misread-reply', 'empty@waitForWorkflows#1.2:items'],
  'cloud-build': ['work-left-running', 'ignore-failure', 'timeout-after@build#1'],
  'cloudflare-purge': ['state-outside-context', 'takeover@purge#1'],
  'consul-publish': ['work-left-running', 'malformed@publish#1.3'],
  'databricks-job': ['repeated-request', 'outage@start#1'],
  'dbt-cloud-run': ['misread-reply', 'stopped@runJob#2.1'],
  'digitalocean-database': ['secret-in-context', 'none'],
  'elasticsearch-reindex': ['misread-reply', 'error@poll#7.1:response.failures'],
  'fastly-purge': ['swallowed-failure', '403@purge#1.1'],
  'gitlab-changelog': ['expression-injection', 'expression@compare#1.1'],
  'grafana-silence': ['cancel-throws', 'cancel-before@mark#1'],
  'harbor-scan-gate': ['unread-page', 'paged@awaitScans#3.1:full'],
  'heroku-config': ['secret-in-context', 'none'],
  'jira-release-gate': ['unread-page', 'paged@awaitIssues#4.1:small'],
  'k6-load-test': ['work-left-running', 'cancel-after@start#1'],
  'launchdarkly-rollout': ['stale-context', 'restart'],
  'nomad-dispatch': ['work-left-running', 'cancel-after@start#1'],
  'pagerduty-watch': ['state-outside-context', 'takeover@watch#1'],
  'prometheus-gate': ['misread-reply', 'empty@watch#1.1'],
  'rundeck-job': ['work-left-running', 'ignore-failure', 'timeout-after@runJob#1'],
  'servicenow-change-gate': ['stale-context', 'timeout-before@awaitApproval#2', 'restart'],
  'slack-topic': ['misread-reply', 'error@setTopic#1.2'],
  'snowflake-statement': ['repeated-request', 'twice@start#1'],
  'snyk-gate': ['unread-page', 'paged@checkIssues#1.1:full'],
  'sonarqube-gate': ['misread-reply', '503@awaitGate#4.2'],
  'statuspage-components': ['swallowed-failure', '500@update#1.1'],
  'temporal-workflow': ['work-left-running', 'ignore-failure', 'timeout-after@runWorkflow#1'],
  'vault-rotate': ['secret-in-context', 'stale@confirm#1.1'],
  'vercel-gate': ['expression-injection', 'expression@waitForDeployment#5.1'],
  'zendesk-signoff': ['expression-injection', 'expression@awaitSignoff#4.1'],
};

/** Faults that come close to a finding in a sound stage. */
const NEAR_MISSES = {
  'argo-workflow': ['stopped@runWorkflow#2.1'],
  'arm-deployment': ['stall@deploy#1'],
  'gcp-service-account': ['twice@create#1'],
  'grafana-silence': ['ignore-failure', 'timeout-after@hold#1'],
  'kubernetes-job': ['cancel-after@start#1'],
  'launchdarkly-rollout': ['cancel-after@rollOut#1'],
  'opsgenie-alert': ['twice@raise#1'],
  'teamcity-build': ['cancel-after@poll#2'],
  'terraform-cloud-run': ['cancel-after@run#1'],
};

/** `CHECK_PAIRS=all` runs the whole search on every stage, which takes a few minutes. */
const isFull = process.env.CHECK_PAIRS === 'all';

describe.each(readdirSync(PAIRS))('%s', { timeout: 180_000 }, (name) => {
  const [kind, ...faults] = FOUND[name] ?? [];
  const read = (file) => readFileSync(join(PAIRS, name, file), 'utf8');

  async function kindsIn(file, faults) {
    const [{ origin: _origin, name: _name, run: _run, ...options }] = await loadScenarios(
      join(PAIRS, name, 'stage.scenario.ts'),
    );
    const { findings } = await checkStage(file, { ...options, faults: isFull ? undefined : faults });
    return findings.map(({ kind }) => kind);
  }

  if (kind) {
    it(`has a finding with the bug: ${kind}`, async () => {
      const { folder } = createProject({ 'stage.ts': applyPatch(read('stage.ts'), read('bug.patch')) });
      expect(await kindsIn(join(folder, 'stage.ts'), faults)).toContain(kind);
    });
  }

  it('has no finding without the bug', async () => {
    expect(await kindsIn(join(PAIRS, name, 'stage.ts'), NEAR_MISSES[name] ?? faults)).toEqual([]);
  });
});
