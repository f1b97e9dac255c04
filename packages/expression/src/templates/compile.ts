import { Run } from '../model/run.ts';
import type { Scope } from '../model/scope.ts';
import { boundedCache } from '../values/bounded-cache.ts';
import { buildProgram, type Evaluation, type Program, runProgram, untilSettled } from './program.ts';

/** A text with `${…}` in it, ready to be evaluated any number of times. */
export interface Template {
  readonly source: string;
  /** Never throws. A fetcher, look-up or plugin function that returns a promise is a failure here. */
  evaluate(scope: Scope): Evaluation;
  /** Waits for fetchers, look-ups and plugin functions. Each is called once. */
  evaluateAsync(scope: Scope): Promise<Evaluation>;
}

class CompiledTemplate implements Template {
  constructor(private readonly program: Program) {}

  get source(): string {
    return this.program.source;
  }

  evaluate(scope: Scope): Evaluation {
    return runProgram(this.program, new Run(scope));
  }

  evaluateAsync(scope: Scope): Promise<Evaluation> {
    return untilSettled((journal) => runProgram(this.program, new Run(scope, journal)));
  }
}

export const cachedProgram = boundedCache((source) => buildProgram(source), { entries: 5000, characters: 2_000_000 });

/**
 * Compiles a template. It never throws: a syntax error is a failure of each evaluation. Nothing is cached.
 * @example compile('${trigger.user}').evaluate(scope).result
 */
export function compile(source: string): Template {
  return new CompiledTemplate(buildProgram(source));
}

/** `compile`, through the bounded cache that all callers share. */
export function compileCached(source: string): Template {
  return new CompiledTemplate(cachedProgram(source));
}
