import { existsSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { isModuleName } from '@org/loader';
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

type ChangeName = (name: string) => string;

const ifText =
  (change: ChangeName): Change =>
  (value) =>
    typeof value === 'string' ? change(value) : value;

/** Changes each path in a scenario, and each name that is either a path or a package. */
export function changePaths(scenario: Scenario, changePath: ChangeName, changeCode = changePath): Scenario {
  const [file, code] = [ifText(changePath), ifText(changeCode)];
  const change = atKeys({
    run: code,
    plugins: each(code),
    template: each(file),
    execution: file,
    priorExecution: file,
    orcaConfig: file,
    children: everyKey(file),
    stubs: everyKey(each(atKeys({ propertyFile: file }))),
  });
  return change(scenario) as Scenario;
}

/** Makes the paths in a scenario, which lead from its file's folder, lead from the working folder. */
export function rebasePaths(scenario: Scenario, folder: string): Scenario {
  const rebase: ChangeName = (path) => (isAbsolute(path) ? path : join(folder, path));
  const isPackage = (name: string): boolean =>
    !/^\.|\.\w+$/.test(name) && !existsSync(rebase(name)) && isModuleName(name);
  return changePaths(scenario, rebase, (name) => (isPackage(name) ? name : rebase(name)));
}
