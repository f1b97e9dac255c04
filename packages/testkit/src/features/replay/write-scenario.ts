import { existsSync } from 'node:fs';
import { dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import { stringifyJson } from '@org/expression';
import { FileError, readText } from '@org/loader';
import { parseDocument, visit } from 'yaml';
import { saveFile } from '../../documents/save-file.ts';
import { changePaths } from '../../scenarios/rebase-paths.ts';
import { type Scenario, SCENARIO_VERSION } from '../../scenarios/scenario.ts';

/** Starts the description of what a command wrote, which alone may be written over. */
const WRITTEN_BY = 'Written by testkit';

const LOOK_ALIKE = /[^\S \t\n]|[\u200B\u2060]|^[\u2013-\u2022]/;

/** Refuses, before any work is done, a file that could not be read back or that holds somebody's work. */
export function checkTarget(file: string): void {
  if (!/\.(ya?ml|json)$/i.test(file)) throw new FileError(file, 'A scenario is saved as .yml, .yaml or .json.');
  if (!existsSync(file) || readText(file).includes(WRITTEN_BY)) return;
  throw new FileError(file, 'The file exists, and testkit did not write it. Name another, or delete it first.');
}

/** By way of JSON text, so that `2.0` and every digit of a long stay; as YAML 1.1, so that `yes` gets its quotes. */
function toYaml(json: string): string {
  const document = parseDocument(json, { intAsBigInt: true });
  document.setSchema('1.1');
  visit(document, {
    Collection: (_key, node) => void (node.flow = node.items.length === 0),
    // Unquoted, typographic quotes and no-break spaces would be refused as a mistake in pasting.
    Scalar: (_key, node) => void (node.type = LOOK_ALIKE.test(String(node.value)) ? 'QUOTE_DOUBLE' : undefined),
  });
  return document.toString({ directives: false, lineWidth: 120 });
}

function leadingFrom(folder: string, path: string): string {
  if (!existsSync(path)) return path;
  const way = relative(folder, resolve(path)).replaceAll(sep, '/');
  return way.startsWith('../') || isAbsolute(way) ? way : `./${way}`;
}

/** Saves scenarios whose paths lead from the working folder. */
export function writeScenarios(file: string, scenarios: readonly Scenario[], command: string): void {
  const folder = resolve(dirname(file));
  const all = scenarios.map(({ origin: _origin, description: _description, ...scenario }) =>
    changePaths(scenario, (path) => leadingFrom(folder, path)),
  );
  const head = { version: SCENARIO_VERSION, description: `${WRITTEN_BY} ${command}.` };
  const json = stringifyJson({ ...head, ...(all.length === 1 ? all[0] : { scenarios: all }) }, { indent: 2 });
  saveFile(file, /\.json$/i.test(file) ? `${json}\n` : toYaml(json));
}
