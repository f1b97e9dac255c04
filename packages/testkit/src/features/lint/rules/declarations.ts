import { isValues } from '@org/core/basics';
import { type Analysis, mapsIn, type Reference, suggester } from '../analysis.ts';
import type { Flaw } from '../finding.ts';

function declaredParameters({ pipeline }: Analysis): Set<string> {
  const triggers = [...mapsIn(pipeline.triggers), ...mapsIn([pipeline.trigger])];
  const given = triggers.flatMap(({ parameters }) => (isValues(parameters) ? Object.keys(parameters) : []));
  return new Set([...mapsIn(pipeline.parameterConfig).map(({ name }) => String(name)), ...given]);
}

function variableIn({ kind, name, path }: Reference): string | undefined {
  const keys = kind === 'name' ? [name, ...path].slice(name === 'execution' ? 1 : 0) : [];
  return keys[0] === 'templateVariables' && keys[1] !== undefined ? String(keys[1]) : undefined;
}

export function* checkDeclarations(analysis: Analysis): Iterable<Flaw> {
  const { texts, pipeline } = analysis;
  const parameters = declaredParameters(analysis);
  // A pipeline that was planned from a template keeps the values of its variables.
  const variables = new Set(analysis.variables ?? Object.keys(pipeline.templateVariables ?? {}));
  const [suggestParameter, suggestVariable] = [suggester(parameters), suggester(variables)];

  for (const { path, references } of texts) {
    for (const reference of references) {
      const { kind, name, guarded } = reference;
      if (kind === 'parameter' && !parameters.has(name)) {
        const hint = suggestParameter(name);
        const message = `The parameter "${name}" is not in parameterConfig, so only a trigger can give it.${hint}`;
        if (!guarded || hint !== '') yield { rule: 'undeclared-parameter', path, message };
      }
      const variable = variableIn(reference);
      if (variable === undefined || variables.has(variable)) continue;
      const holder = analysis.variables
        ? 'The template does not declare'
        : 'This pipeline has no template, and so lacks';
      const message = `${holder} the variable "${variable}".${suggestVariable(variable)}`;
      yield { rule: 'undeclared-variable', path, message, ...(guarded && { severity: 'warning' }) };
    }
  }
}
