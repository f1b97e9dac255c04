import { Fault, quote } from '../diagnostics/fault.ts';
import { parseJson } from '../formats/parse-json.ts';
import { stringifyJson } from '../formats/stringify-json.ts';
import type { Run } from '../model/run.ts';
import type { Lookups } from '../model/scope.ts';
import { printed } from '../values/object-methods.ts';
import type { Value, ValueMap } from '../values/value.ts';
import { helperFault, type HelperFunctions } from './helper-function.ts';

/** What the caller's code returned, through JSON, so that no object of JavaScript's gets in. */
export function fromOutside(value: unknown): Value {
  return parseJson(stringifyJson(value));
}

function lookUp(run: Run, name: keyof Lookups, application: string, subject = ''): Value {
  const { lookups } = run.scope.options;
  if (!lookups?.[name]) {
    const message = 'Only a running Spinnaker knows the answer';
    throw new Fault('unsupported', undefined, message, `Supply it as the look-up '${name}'.`);
  }
  return fromOutside(run.request(`The look-up '${name}'`, () => lookups[name]?.(application, subject)));
}

function required(text: string, what: string): string {
  if (text === '') throw helperFault(`The ${what} is empty`);
  return text;
}

function notFound(what: string, name: string, application: string): never {
  throw helperFault(`Application ${quote(application)} has no ${what} ${quote(name)}`);
}

export const LOOKUP_FUNCTIONS: HelperFunctions = {
  pipelineId: {
    description: 'The id of a pipeline of this application.',
    parameters: ['pipelineName'],
    takesExecution: true,
    run(execution: ValueMap, name: string) {
      const application = printed(execution.application);
      return lookUp(this, 'pipelineId', application, required(name, 'name')) ?? notFound('pipeline', name, application);
    },
  },
  pipelineIdOrNull: {
    description: 'The id of a pipeline of this application, or null.',
    parameters: ['pipelineName'],
    takesExecution: true,
    run(execution: ValueMap, name: string) {
      return lookUp(this, 'pipelineId', printed(execution.application), required(name, 'name'));
    },
  },
  pipelineIdInApplication: {
    description: 'The id of a pipeline of another application, or null.',
    parameters: ['pipelineName', 'application'],
    takesExecution: true,
    run(_execution: ValueMap, name: string, application: string) {
      return lookUp(this, 'pipelineId', required(application, 'application'), name);
    },
  },
  applicationMetadata: {
    description: 'What Front50 knows of an application, as a map.',
    parameters: ['application'],
    run(application: string) {
      const metadata = lookUp(this, 'applicationMetadata', application);
      if (metadata === null) throw helperFault(`There is no application ${quote(application)}`);
      return metadata;
    },
  },
  canaryConfigNameToId: {
    description: 'The id of a canary config.',
    parameters: ['name', 'application'],
    run(name: string, application: string) {
      const id = lookUp(this, 'canaryConfigId', required(application, 'application'), required(name, 'name'));
      return id ?? notFound('canary config', name, application);
    },
  },
};
