import type { ExpressionFunction } from '@org/stage-kit';
import { declared, declaredStages, namespaceOf, toPlugin } from '@org/stage-kit/runtime';
import { loadUserPlugin } from '../../documents/index.ts';
import type { Extensions } from '../../lint/subject.ts';

/** What plugins declare. They are neither configured nor bound, so lint needs no secrets. */
export async function loadExtensions(names: readonly string[]): Promise<Extensions> {
  const plugins = [];
  for (const name of names) plugins.push(toPlugin(await loadUserPlugin(name)));
  const functions = plugins.map((plugin) => {
    const own = Object.entries(plugin.functions ?? {}).map(([name, each]) => [
      name,
      declared<ExpressionFunction>(each),
    ]);
    return [namespaceOf(plugin), Object.fromEntries(own)];
  });
  return { stages: plugins.flatMap(declaredStages), functions: Object.fromEntries(functions) };
}
