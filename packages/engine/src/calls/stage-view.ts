import type { Execution, StageExecution, StageView, Values } from '@org/core';
import { isBuiltin } from '../turns/runtime.ts';
import { warnOfMissingParts } from '../turns/warnings.ts';
import type { CallSite } from './call-site.ts';
import { createEngineAccess } from './engine-access.ts';
import { plainCopy, readContext, readInput } from './schemas.ts';

const SOURCE = Symbol('source');

type Readers<Source, Members> = { readonly [Name in keyof Members]: (source: Source) => Members[Name] };

/**
 * Makes a function that gives an object members which are worked out when they are read. They are its own properties,
 * so they survive `{ ...object }`. All objects share the getters: with a literal's own, V8 keeps each in the old heap,
 * and collecting them costs more than the rest of a poll.
 */
export function lazyMembers<Source, Members>(
  readers: Readers<Source, Members>,
): <Target extends object>(target: Target, source: Source) => Target & Readonly<Members> {
  const members = Object.entries<(source: Source) => unknown>(readers).map(([name, read]) => {
    function get(this: { [SOURCE]: Source }): unknown {
      return read(this[SOURCE]);
    }
    return { name, descriptor: { enumerable: true, get } };
  });

  return <Target extends object>(target: Target, source: Source) => {
    Object.defineProperty(target, SOURCE, { value: source });
    for (const { name, descriptor } of members) Object.defineProperty(target, name, descriptor);
    return target as Target & Readonly<Members>;
  };
}

/** A copy whose stages are copied only when they are read, so that the trigger is cheap in any pipeline. */
function executionView(execution: Execution): Execution {
  let stages: StageExecution[] | undefined;
  return {
    ...plainCopy({ ...execution, stages: [] }),
    get stages() {
      return (stages ??= plainCopy(execution.stages));
    },
  };
}

function executionFor({ turn, stage, definition }: CallSite): Execution {
  const view = executionView(turn.execution);
  return turn.runtime.options.isolated && !isBuiltin(definition) ? warnOfMissingParts(turn, stage, view) : view;
}

/** A site, and the parts of its view that have been read so far. */
export interface ViewSource extends Partial<{ -readonly [Part in keyof StageView]: StageView[Part] }> {
  readonly site: CallSite;
}

/** Each part is made when it is first read: a poll pays only for what it uses, and bad input fails only its reader. */
export const VIEW_READERS = {
  input: (source: ViewSource) => (source.input ??= readInput(source.site) as Values),
  context: (source: ViewSource) => (source.context ??= readContext(source.site)),
  stage: (source: ViewSource): StageExecution =>
    (source.stage ??= plainCopy({ ...source.site.stage, context: source.site.context })),
  execution: (source: ViewSource): Execution => (source.execution ??= executionFor(source.site)),
};

const asView = lazyMembers<ViewSource, StageView>(VIEW_READERS);

/** What only Orca's own stages receive. */
export function builtinMembers(site: CallSite): object | undefined {
  return isBuiltin(site.definition) ? { engine: createEngineAccess(site) } : undefined;
}

export function createView(site: CallSite): StageView {
  return asView(builtinMembers(site) ?? {}, { site });
}

/** A member of the stage that may be a value or a function of the stage. */
export function compute<Value>(site: CallSite, member: Value | ((view: StageView) => Value)): Value {
  if (typeof member !== 'function') return member;
  return (member as (view: StageView) => Value).call(site.definition, createView(site));
}

export function cloudProviderOf(site: CallSite): string | undefined {
  return compute(site, site.definition.cloudProvider);
}
