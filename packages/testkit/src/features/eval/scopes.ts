import { didYouMean, UsageError } from '@org/core/basics';
import { createScope, isMap, type JsonMap, parseJson, type Scope, type ScopeOptions } from '@org/expression';
import { FileError, readDocument } from '@org/loader';
import { itemsIn, KIND_NAMES, UnknownContentsError } from '../../documents/read-contents.ts';
import type { PluginFlags } from '../../scenarios/job.ts';

export interface EvalFlags extends PluginFlags {
  readonly execution?: string;
  readonly pick?: string;
  readonly stage?: string;
  readonly explain?: boolean;
  readonly allowNet?: readonly string[];
  readonly json?: boolean;
}

/** One execution, as each of its stages sees it. */
export interface Scopes {
  readonly stageNames: readonly string[];
  /** The scope of a stage, or with no name that of the whole execution. */
  at(stage: string | undefined): Scope;
}

const NO_EXECUTION: JsonMap = { type: 'PIPELINE', trigger: { type: 'manual', parameters: {} }, stages: [] };

function refuseFetch(url: string): never {
  throw new UsageError(`The network is off. To allow this request, add --allow-net ${new URL(url).host}.`);
}

export async function openScopes(flags: EvalFlags): Promise<Scopes> {
  const { execution: file, pick, plugin, allowNet } = flags;
  if (file === undefined && (flags.stage ?? pick) !== undefined) {
    throw new UsageError(`${pick === undefined ? '--stage' : '--pick'} needs an execution. Add --execution FILE.`);
  }
  const execution = file === undefined ? NO_EXECUTION : pickExecution(file, pick);
  const options: ScopeOptions = {
    execution,
    functions: plugin && (await (await import('../../scenarios/apply-flags.ts')).wireFlags(flags)).functions,
    fetch: allowNet ? async (url) => (await import('./fetch-text.ts')).fetchText(url, allowNet) : refuseFetch,
  };
  return {
    stageNames: ((execution.stages ?? []) as JsonMap[]).map(({ name }) => String(name)),
    at(stage) {
      try {
        return createScope({ ...options, stage });
      } catch (error) {
        if (error instanceof Error && error.name === 'ScopeError')
          throw new UsageError(error.message, { cause: error });
        throw error;
      }
    },
  };
}

const MAX_LISTED = 20;

function readExecutions(file: string): JsonMap[] {
  const document = readDocument(file);
  try {
    const items = itemsIn(document);
    // An execution written by hand may have no status, and so look like a pipeline. A pipeline has no trigger.
    const isExecution = ({ kind, data }: (typeof items)[0]): boolean =>
      kind === 'execution' ||
      'trigger' in data ||
      (data.stages as JsonMap[] | undefined)?.some((stage) => 'context' in stage || 'outputs' in stage) === true;
    const other = items.find((item) => !isExecution(item));
    if (other === undefined) return items.map(({ data }) => data);
    const advice = other.kind === 'pipeline' ? ` \`testkit run ${file} --json\` prints an execution of it.` : '';
    throw new FileError(
      file,
      `Expected an execution, but this is ${KIND_NAMES[other.kind]}.${advice}`,
      other.locate([]),
    );
  } catch (error) {
    const data = error instanceof UnknownContentsError ? parseJson(document.json) : undefined;
    if (isMap(data) && 'trigger' in data) return [data];
    throw error;
  }
}

function timeOf({ buildTime, startTime }: JsonMap): number {
  return Number(buildTime ?? startTime ?? 0);
}

function list(executions: readonly JsonMap[], all: readonly JsonMap[]): string {
  const lines = executions.slice(0, MAX_LISTED).map((execution) => {
    const time = new Date(timeOf(execution) || NaN).toJSON() as string | null;
    return `  ${[all.indexOf(execution) + 1, execution.id, execution.name, execution.status, time].filter(Boolean).join('  ')}`;
  });
  const left = executions.length - lines.length;
  return ['', ...lines, ...(left > 0 ? [`  and ${left} more`] : [])].join('\n');
}

function matching(executions: readonly JsonMap[], pick: string): JsonMap[] {
  const named = executions.filter(({ id, name }) => id === pick || name === pick);
  if (named.length > 0) return named;
  if (pick === 'latest') return executions.toSorted((a, b) => timeOf(b) - timeOf(a)).slice(0, 1);
  return executions.filter((_execution, index) => String(index + 1) === pick);
}

/** Reads the execution in a file. Of several, `pick` chooses one: by id, name, position from 1, or `latest`. */
export function pickExecution(file: string, pick: string | undefined): JsonMap {
  const executions = readExecutions(file);
  const found = pick === undefined ? executions : matching(executions, pick);
  const [first] = found;
  if (first !== undefined && found.length === 1) return first;
  const advice = 'Choose one with --pick: its position, id or name, or "latest".';
  if (pick === undefined)
    throw new FileError(file, `The file holds ${found.length} executions. ${advice}${list(found, executions)}`);
  if (first)
    throw new FileError(
      file,
      `${found.length} executions are called "${pick}". Pick a position or id.${list(found, executions)}`,
    );
  const hint = didYouMean(
    pick,
    executions.map(({ name }) => String(name)),
  );
  throw new FileError(file, `No execution is "${pick}".${hint} ${advice}${list(executions, executions)}`);
}
