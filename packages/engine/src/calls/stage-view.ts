import type { Execution, StageExecution, StageView, Values } from '@org/core';
import { isBuiltin } from '../runtime.ts';
import type { CallSite } from './call-site.ts';
import { createEngineAccess } from './engine-access.ts';
import { plainCopy } from './plain-copy.ts';
import { readContext, readInput } from './schemas.ts';

/** A copy whose stages are copied only when they are read, so that the trigger is cheap in any pipeline. */
export function executionView(execution: Execution): Execution {
  let stages: StageExecution[] | undefined;
  return {
    ...plainCopy({ ...execution, stages: [] }),
    get stages() {
      return (stages ??= plainCopy(execution.stages));
    },
  };
}

/** Each part is made when it is first read: a poll pays only for what it uses, and bad input fails only its reader. */
export function createView(site: CallSite): StageView {
  let input: unknown;
  let context: Values | undefined;
  let stage: StageExecution | undefined;
  let execution: Execution | undefined;
  const view = {
    get input() {
      return (input ??= readInput(site)) as Values;
    },
    get context() {
      return (context ??= readContext(site));
    },
    get stage() {
      return (stage ??= plainCopy({ ...site.stage, context: site.context }));
    },
    get execution() {
      return (execution ??= executionView(site.turn.execution));
    },
  };
  return isBuiltin(site.definition) ? Object.assign(view, { engine: createEngineAccess(site) }) : view;
}

/** A member of the stage that may be a value or a function of the stage. */
export function compute<Value>(site: CallSite, member: Value | ((view: StageView) => Value)): Value {
  if (typeof member !== 'function') return member;
  return (member as (view: StageView) => Value).call(site.definition, createView(site));
}

export function cloudProviderOf(site: CallSite): string | undefined {
  return compute(site, site.definition.cloudProvider);
}
