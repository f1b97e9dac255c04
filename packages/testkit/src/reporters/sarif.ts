import { version } from '../../package.json';
import type { Finding } from '../lint/finding.ts';
import { RULES } from '../lint/rule-list.ts';
import { repositoryPath } from './github.ts';

function toResult({ file, line, column, rule, severity, message }: Finding): object {
  const uri = repositoryPath(file).split('/').map(encodeURIComponent).join('/');
  return {
    ruleId: rule,
    ruleIndex: Object.keys(RULES).indexOf(rule),
    level: severity,
    message: { text: message },
    locations: [{ physicalLocation: { artifactLocation: { uri }, region: { startLine: line, startColumn: column } } }],
  };
}

/** Findings as SARIF 2.1.0, which code-scanning services read. */
export function formatSarif(findings: readonly Finding[]): string {
  const rules = Object.entries(RULES).map(([id, { severity, finds }]) => ({
    id,
    shortDescription: { text: finds },
    defaultConfiguration: { level: severity },
  }));
  const run = { tool: { driver: { name: 'testkit', version, rules } }, results: findings.map(toResult) };
  const log = { $schema: 'https://json.schemastore.org/sarif-2.1.0.json', version: '2.1.0', runs: [run] };
  return `${JSON.stringify(log, null, 2)}\n`;
}
