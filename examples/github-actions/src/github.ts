import {
  type Artifact,
  defineRestClient,
  defineService,
  markRetryable,
  type RestClientOptions,
  RestError,
  withoutCancel,
  z,
} from '@org/stage-kit';

const Run = z.object({
  id: z.int(),
  display_title: z.string(),
  html_url: z.string(),
  head_sha: z.string(),
  // GitHub adds statuses and conclusions from time to time, so neither is an enum.
  status: z.string().nullable(),
  conclusion: z.string().nullable(),
});

export type Run = z.output<typeof Run>;

const RunArtifact = z.object({
  id: z.int(),
  name: z.string(),
  archive_download_url: z.string(),
  expired: z.boolean(),
  digest: z.string().nullish(),
});

const PageSize = z.object({ per_page: z.int().default(100) });

const createClient = defineRestClient({
  dispatch: {
    method: 'POST',
    path: '/repos/{owner}/{repo}/actions/workflows/{workflow}/dispatches',
    body: z.object({ ref: z.string(), inputs: z.record(z.string(), z.string()) }),
  },
  listRuns: {
    method: 'GET',
    path: '/repos/{owner}/{repo}/actions/workflows/{workflow}/runs',
    query: PageSize.extend({ event: z.literal('workflow_dispatch'), created: z.string() }),
    reply: z.object({ workflow_runs: z.array(Run) }),
    paging: 'link',
    // A filtered list has at most 1,000 runs.
    maxPages: 10,
  },
  getRun: { method: 'GET', path: '/repos/{owner}/{repo}/actions/runs/{id}', reply: Run },
  cancelRun: { method: 'POST', path: '/repos/{owner}/{repo}/actions/runs/{id}/cancel', idempotent: true },
  listArtifacts: {
    method: 'GET',
    path: '/repos/{owner}/{repo}/actions/runs/{id}/artifacts',
    query: PageSize,
    reply: z.object({ artifacts: z.array(RunArtifact) }),
    paging: 'link',
  },
});

export interface Workflow {
  readonly owner: string;
  readonly repo: string;
  /** Its file name, or its id. */
  readonly workflow: string;
}

export interface GitHub {
  /** Returns false if the reply was lost, so that the workflow may or may not have started. */
  dispatch(workflow: Workflow, ref: string, inputs: Record<string, string>): Promise<boolean>;
  /** Finds the run whose title holds `marker`, among those created after `since`. */
  findRun(workflow: Workflow, marker: string, since: number): Promise<Run | undefined>;
  getRun(workflow: Workflow, id: number): Promise<Run>;
  cancelRun(workflow: Workflow, id: number): Promise<void>;
  listArtifacts(workflow: Workflow, run: Run): Promise<Artifact[]>;
}

export const GitHub = defineService<GitHub>('github.client');

/** GitHub reports a rate limit as a 429, or as a 403 with one of these headers. The request had no effect. */
function isRateLimit(error: unknown): boolean {
  if (!(error instanceof RestError)) return false;
  const isLimited = error.headers?.['x-ratelimit-remaining'] === '0' || error.retryAfterMs !== undefined;
  return error.status === 429 || (error.status === 403 && isLimited);
}

/** For a request that is safe to repeat. One 500 must not abandon a workflow that has run for an hour. */
function patiently<Result>(request: () => Promise<Result>): Promise<Result> {
  return markRetryable(request, (error) => isRateLimit(error) || (error instanceof RestError && error.status === 500));
}

export function connect(options: RestClientOptions): GitHub {
  const headers = { accept: 'application/vnd.github+json', 'x-github-api-version': '2022-11-28' };
  const client = createClient({ ...options, headers });

  return {
    async dispatch(path, ref, inputs) {
      try {
        await markRetryable(() => withoutCancel(() => client.dispatch({ path, body: { ref, inputs } })), isRateLimit);
        return true;
      } catch (error) {
        if (error instanceof RestError && (error.status === undefined || error.status >= 500)) return false;
        throw error;
      }
    },

    findRun: (path, marker, since) =>
      patiently(async () => {
        const created = `>=${new Date(since).toISOString().replace(/\.\d+Z$/, 'Z')}`;
        for await (const page of client.listRuns({ path, query: { event: 'workflow_dispatch', created } })) {
          const run = page.workflow_runs.find((each) => each.display_title.includes(marker));
          if (run) return run;
        }
        return undefined;
      }),

    getRun: (workflow, id) => patiently(() => client.getRun({ path: { ...workflow, id } })),

    async cancelRun(workflow, id) {
      try {
        await client.cancelRun({ path: { ...workflow, id } });
      } catch (error) {
        const hasEnded = error instanceof RestError && error.status === 409;
        if (!hasEnded) throw error;
      }
    },

    listArtifacts: (workflow, run) =>
      patiently(async () => {
        const artifacts: Artifact[] = [];
        for await (const page of client.listArtifacts({ path: { ...workflow, id: run.id } })) {
          for (const { id, name, archive_download_url: reference, expired, digest } of page.artifacts) {
            if (expired) continue;
            const metadata = { commit: run.head_sha, ...(digest && { digest }) };
            artifacts.push({ type: 'http/file', name, version: String(id), reference, metadata });
          }
        }
        return artifacts;
      }),
  };
}
