import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { describe, expect, it } from 'vitest';
import { compile, createScope, parseJson, stringifyJson } from '../src/index.ts';
import { referencePage } from './reference.ts';

const page = (name: string) => fileURLToPath(new URL(`../../../docs/${name}`, import.meta.url));

it('the reference is what the tables give (to renew it: npm run reference -w packages/expression)', async () => {
  const filepath = page('expression-reference.md');
  await expect(await format(referencePage(), { ...(await resolveConfig(filepath)), filepath })).toMatchFileSnapshot(
    filepath,
  );
});

describe('the page of surprises', () => {
  const text = readFileSync(page('expression-surprises.md'), 'utf8');
  const execution = parseJson(/```json\n([^`]+)```/.exec(text)![1]!);
  const rows = [...text.matchAll(/^\| `(.+?)` +\| (.+?) +\|.*?\| (?:`(.+?)`)? *\|$/gm)].map((row) => row.slice(1));

  function shown(source: string): string {
    const { result, failures } = compile(source.replaceAll('\\|', '|')).evaluate(
      createScope({ execution, stage: 'Deploy' }),
    );
    if (failures[0]) return failures[0].level === 'ERROR' ? 'error' : 'unresolved';
    return `\`${stringifyJson(result)}\``;
  }

  it('has each of its rows checked', () => expect(rows).toHaveLength(text.match(/^\| `/gm)!.length));

  it.each(rows)('is right about %s', (source, result, instead) => {
    expect(shown(source!)).toBe(result);
    if (instead) expect(shown(instead)).toMatch(/^`/);
  });
});
