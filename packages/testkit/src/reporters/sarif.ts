import { version } from '../../package.json';
import { type Annotation, repositoryPath } from './github.ts';

type Finding = Omit<Annotation, 'title'> & { readonly rule: string };
type Rules = Readonly<Record<string, { readonly severity: Annotation['severity']; readonly finds: string }>>;

function toResult({ file, line, column, rule, severity, message }: Finding, ruleList: Rules): object {
  const uri = repositoryPath(file).split('/').map(encodeURIComponent).join('/');
  return {
    ruleId: rule,
    ruleIndex: Object.keys(ruleList).indexOf(rule),
    level: severity,
    message: { text: message },
    locations: [{ physicalLocation: { artifactLocation: { uri }, region: { startLine: line, startColumn: column } } }],
  };
}

/** Findings as SARIF 2.1.0, which code-scanning services read. */
export function formatSarif(findings: readonly Finding[], ruleList: Rules): string {
  const rules = Object.entries(ruleList).map(([id, { severity, finds }]) => ({
    id,
    shortDescription: { text: finds },
    defaultConfiguration: { level: severity },
  }));
  const run = {
    tool: { driver: { name: 'testkit', version, rules } },
    results: findings.map((finding) => toResult(finding, ruleList)),
  };
  const log = { $schema: 'https://json.schemastore.org/sarif-2.1.0.json', version: '2.1.0', runs: [run] };
  return `${JSON.stringify(log, null, 2)}\n`;
}
