import { quote } from '../diagnostics/fault.ts';
import { didYouMean } from '../diagnostics/near-names.ts';
import type { Miss } from '../model/run.ts';
import { StageContext } from '../model/stage-context.ts';
import { type AnyMap, entriesOf } from '../values/containers.ts';
import { printed } from '../values/object-methods.ts';

const KEYS_LISTED = 8;

/** Whether a name is written as the shell's variables are. */
export function looksLikeShellVariable(name: string): boolean {
  return /^[A-Z][A-Z\d_]+$/.test(name);
}

export function shellVariableHint(name: string): string {
  return `If this is the shell's variable, write $${name}: Orca takes every \${…} for an expression.`;
}

/** Every key that reading from a map would find, inherited ones included. */
export function readableKeys(map: AnyMap): string[] {
  const own = entriesOf(map).map(([key]) => printed(key));
  return map instanceof StageContext ? [...new Set([...own, ...map.inheritedKeys()])] : own;
}

/** Says that a key is missing, and what was most likely meant. */
export function missHint({ node, map, key }: Miss): string {
  const name = printed(key);
  const isBare = node.kind === 'property' && node.target === undefined;
  const keys = readableKeys(map);
  if (typeof key !== 'string' && keys.includes(name)) return `The keys are text: write ['${name}'].`;
  const producer = map instanceof StageContext ? map.unrelatedProducer(name) : undefined;
  if (producer !== undefined) {
    return `Stage ${quote(producer)} outputs ${quote(name)} but is not upstream: read it from #stage(${quote(producer)}).outputs.`;
  }
  const near = didYouMean(name, keys);
  if (near === undefined && isBare && looksLikeShellVariable(name)) return shellVariableHint(name);
  return `There is no key ${quote(name)}. ${near ?? someKeys(keys)}`;
}

function someKeys(keys: readonly string[]): string {
  if (keys.length === 0) return 'The map is empty.';
  const more = keys.length > KEYS_LISTED ? ` and ${keys.length - KEYS_LISTED} more` : '';
  return `The keys are ${keys.slice(0, KEYS_LISTED).map(quote).join(', ')}${more}.`;
}
