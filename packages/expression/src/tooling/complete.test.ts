import { describe, expect, it, vi } from 'vitest';
import { scopeOf } from '../fixtures/evaluate.ts';
import { complete, type ScopeOptions } from '../index.ts';

/** `|` marks the cursor. */
const at = (text: string, options?: ScopeOptions) =>
  complete(text.replace('|', ''), text.indexOf('|'), scopeOf(options));
const inserts = (text: string, options?: ScopeOptions) => at(text, options).items.map(({ insert }) => insert);

describe('completion', () => {
  it.each([
    ['${#toB|', ['toBoolean(', 'toBase64(']],
    ['${#currentS|', ['currentStage()']],
    ['${param|', ['parameters']],
    ['${deploy|', ['deploymentDetails', 'deployedServerGroups']],
    ["${#stage('Deploy |", ['Deploy in us-east-1', 'Deploy web']],
    ['${#judgment(|', ["'Ask for next step'", "'Optional review'"]],
    ["${#stage('Bake').context.am|", ['ami']],
    ["${#stage('Bake').context.cover|", ['coverage']],
    ["${#stage('Bake').has|", ['hasSucceeded', 'hasFailed', 'hashCode()']],
    ["${instance.tags['c|", ['cost-center']],
    ['${instance.tags[|', ["'team'", "'cost-center'"]],
    ['${text.subs|', ['substring(']],
    ['${T(Math).ro|', ['round(']],
    ['${T(LocalDateT|', ['java.time.LocalDateTime']],
    ['${new java.util.R|', ['java.util.Random']],
    ['${servers.?[up and po|', ['port']],
    ['${servers.![name.toUpperCase().isE|', ['isEmpty()']],
    ['${servers.?[name.contains(lo|', ['load']],
    ['${yes ? instance.zo|', ['zone']],
    ['${text} and ${#toJson({a: trigger.jo|', ['job']],
    ["${text.split(',').|", ['length']],
  ])('completes %s', (text, expected) => expect(inserts(text)).toEqual(expected));

  it.each(['text|', '${text} tr|', "${'tr|", '${missing.|', '${1 +* tr|'])('offers nothing at %s', (text) => {
    expect(inserts(text)).toEqual([]);
  });

  it('leaves out the methods that Orca refuses', () => {
    expect(inserts('${instance.|')).toEqual(expect.arrayContaining(['zone', 'containsKey(']));
    expect(inserts('${instance.ge|')).toEqual([]);
  });

  it('replaces the whole word under the cursor', () => {
    expect(at('${trigger.bu|xyz}')).toMatchObject({ start: 10, end: 15 });
    expect(at("${#stage('B|ak').name}")).toMatchObject({ start: 10, end: 13 });
  });

  it("offers a plugin's functions, but calls neither them nor the fetcher", () => {
    const outside = vi.fn(() => '{}');
    const options = {
      fetch: outside,
      functions: { chap: { url: { description: '', parameters: [], evaluate: outside } } },
    };
    expect(inserts('${#chap|', options)).toEqual(['chap_url()']);
    expect([inserts('${#chap_url().|', options), inserts("${#fromUrl('http://a.example').|", options)]).toEqual([
      [],
      [],
    ]);
    expect(outside).not.toHaveBeenCalled();
  });
});
