import {
  Artifact,
  artifactInput,
  resolveArtifact,
  type StageCall,
  startThenPoll,
  TaskResult,
  toMillis,
  UsageError,
  z,
} from '@org/stage-kit';
import { GitHub, type Workflow } from './github.ts';

/** The workflow input that receives the marker. The workflow shows it in its `run-name`. */
const MARKER_INPUT = 'spinnaker_id';
/** How far GitHub's clock may be behind the host's. */
const CLOCK_SKEW_MS = toMillis('5m');
/** GitHub lists a run within seconds. After this long, a dispatch whose reply was lost is taken not to have arrived. */
const RESEND_AFTER_MS = toMillis('1m');
const GIVE_UP_AFTER_MS = toMillis('5m');

const Input = z.object({
  repository: z
    .string()
    .regex(/^[\w.-]+\/[\w.-]+$/, 'Expected owner/name')
    .describe('The repository, as owner/name.'),
  workflow: z.string().min(1).describe('The file name of the workflow, such as build.yml.'),
  ref: z.string().min(1).default('main').describe('The branch or tag to run it on.'),
  inputs: z
    .record(z.string(), z.union([z.string(), z.number(), z.boolean()]))
    .default({})
    .describe('The inputs of the workflow.'),
  sourceArtifact: artifactInput().optional().describe('Its reference is passed as the workflow input "artifact".'),
});

const Dispatch = z.object({
  marker: z.string(),
  sentAt: z.number(),
  /** False while it is unknown whether GitHub received the request. */
  confirmed: z.boolean(),
  runId: z.int().optional(),
});

type Dispatch = z.output<typeof Dispatch>;
type Call = StageCall<z.output<typeof Input>, object, { github: GitHub }>;

function workflowOf({ input }: Call): Workflow {
  const [owner = '', repo = ''] = input.repository.split('/');
  return { owner, repo, workflow: input.workflow };
}

async function send(call: Call, marker: string): Promise<Dispatch> {
  const { ref, inputs, sourceArtifact } = call.input;
  const values = Object.fromEntries(Object.entries(inputs).map(([name, value]) => [name, String(value)]));
  if (sourceArtifact) {
    const { reference } = resolveArtifact(call, sourceArtifact);
    if (reference === undefined) throw new UsageError('The sourceArtifact has no reference to pass to the workflow.');
    values.artifact = reference;
  }
  const sentAt = call.clock.now();
  const confirmed = await call.services.github.dispatch(workflowOf(call), ref, { ...values, [MARKER_INPUT]: marker });
  if (!confirmed) call.log.warn('GitHub did not confirm the dispatch. It is sent again if no run appears.');
  return { marker, sentAt, confirmed };
}

async function findRunId(call: Call, { marker, sentAt, runId }: Dispatch): Promise<number | undefined> {
  return runId ?? (await call.services.github.findRun(workflowOf(call), marker, sentAt - CLOCK_SKEW_MS))?.id;
}

export const workflowStage = startThenPoll({
  type: 'githubWorkflow',
  label: 'GitHub Actions workflow',
  description: 'Runs a GitHub Actions workflow, waits for it, and outputs its artifacts.',

  input: Input,
  job: Dispatch,
  jobName: 'dispatch',
  outputs: z.object({
    workflowRun: z.object({ id: z.int(), url: z.string(), commit: z.string() }).describe('The run that GitHub made.'),
    artifacts: z.array(Artifact).describe('What the run uploaded, as http/file artifacts.'),
  }),
  services: { github: GitHub },

  start: {
    name: 'dispatchWorkflow',
    backoff: '15s',
    timeout: '10m',
    // GitHub has no idempotency keys, so a repeated call looks for the run that an earlier one started.
    async execute(call) {
      const earlier = { marker: call.idempotencyKey, sentAt: call.clock.now() - call.elapsedMs, confirmed: true };
      const runId = await findRunId(call, earlier);
      return runId === undefined ? send(call, earlier.marker) : { ...earlier, runId };
    },
  },

  poll: {
    name: 'monitorWorkflow',
    backoff: '10s',
    timeout: '6h',
    async execute(call) {
      const { dispatch, services, clock } = call;
      const runId = await findRunId(call, dispatch);
      if (runId === undefined) {
        const waitedMs = clock.now() - dispatch.sentAt;
        if (!dispatch.confirmed && waitedMs >= RESEND_AFTER_MS) {
          return TaskResult.running({ context: { dispatch: await send(call, dispatch.marker) } });
        }
        if (waitedMs < GIVE_UP_AFTER_MS) return TaskResult.running({ message: 'Waiting for GitHub to list the run' });
        return TaskResult.terminal({
          message: `No run of ${call.input.workflow} has ${dispatch.marker} in its title. Show the input ${MARKER_INPUT} in the workflow's run-name.`,
        });
      }

      const run = await services.github.getRun(workflowOf(call), runId);
      const context = { dispatch: { ...dispatch, runId } };
      if (run.status !== 'completed') return TaskResult.running({ context, message: `${run.status}: ${run.html_url}` });

      const workflowRun = { id: run.id, url: run.html_url, commit: run.head_sha };
      const ended = {
        context,
        outputs: { workflowRun },
        message: `The run ended with ${run.conclusion}: ${run.html_url}`,
      };
      if (run.conclusion === 'cancelled') return TaskResult.canceled(ended);
      if (run.conclusion !== 'success') return TaskResult.terminal(ended);
      const artifacts = await services.github.listArtifacts(workflowOf(call), run);
      return TaskResult.succeeded({ ...ended, outputs: { workflowRun, artifacts } });
    },
  },

  async cancel(call) {
    const { dispatch, services, clock } = call;
    let runId = await findRunId(call, dispatch);
    // A run that was dispatched a moment ago is not listed yet.
    while (runId === undefined && clock.now() - dispatch.sentAt < toMillis('15s')) {
      await clock.sleep('3s');
      runId = await findRunId(call, dispatch);
    }
    if (runId === undefined) call.log.warn(`No run has ${dispatch.marker} in its title, so none was cancelled.`);
    else await services.github.cancelRun(workflowOf(call), runId);
  },
});
