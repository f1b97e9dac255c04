import { existsSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { isModuleName } from '@org/stage-kit/loader';
import { isValues } from '@org/stage-kit/runtime';
import type { Scenario } from './scenario.ts';

type Change = (value: unknown) => unknown;

const each =
  (change: Change): Change =>
  (value) =>
    Array.isArray(value) ? value.map(change) : change(value);
const everyKey =
  (change: Change): Change =>
  (value) =>
    isValues(value) ? Object.fromEntries(Object.entries(value).map(([key, entry]) => [key, change(entry)])) : value;

function atKeys(changes: Readonly<Record<string, Change>>): Change {
  return (value) => {
    if (!isValues(value)) return value;
    const changed = Object.entries(changes).filter(([key]) => value[key] !== undefined);
    return { ...value, ...Object.fromEntries(changed.map(([key, change]) => [key, change(value[key])])) };
  };
}

/** Makes the paths in a scenario, which lead from its file's folder, lead from the working folder. */
export function rebasePaths(scenario: Scenario, folder: string): Scenario {
  const file: Change = (name) => (typeof name === 'string' && !isAbsolute(name) ? join(folder, name) : name);
  const isPackage = (name: string): boolean => !name.startsWith('.') && !/\.\w+$/.test(name) && isModuleName(name);
  const fileOrPackage: Change = (name) =>
    typeof name === 'string' && !existsSync(join(folder, name)) && isPackage(name) ? name : file(name);
  const rebase = atKeys({
    run: fileOrPackage,
    plugins: each(fileOrPackage),
    template: each(file),
    execution: file,
    orcaConfig: file,
    children: everyKey(file),
    stubs: everyKey(each(atKeys({ propertyFile: file }))),
  });
  return rebase(scenario) as Scenario;
}
