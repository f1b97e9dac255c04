import { createScope, type JsonMap, type Scope, type ScopeOptions } from '@org/expression';
import { UsageError } from '@org/stage-kit/loader';
import type { EvalFlags } from '../commands/eval.ts';
import { pickExecution } from './pick-execution.ts';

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
    functions: plugin && (await (await import('../jobs/wire-flags.ts')).wireFlags(flags)).functions,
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
