import { version } from '../../package.json';
import { type Annotation, repositoryPath } from './github.ts';

type Finding = Omit<Annotation, 'title'> & { readonly rule: string };
type Rules = Readonly<Record<string, { readonly severity: Annotation['severity']; readonly finds: string }>>;

/** A file that could not be linted, and why. */
export type Refusal = Omit<Annotation, 'title' | 'severity'>;

/** In a message, braces are placeholders (section 3.11.5), and `[text](target)` is a link (3.11.6). */
function toMessage(text: string): object {
  const special = text.includes('](') ? /[[\]\\]/g : /\\(?=[[\]\\])/g;
  return { text: text.replace(/[{}]/g, '$&$&').replace(special, '\\$&') };
}

function toLocations({ file, line, column }: Refusal): object[] {
  const uri = repositoryPath(file).split('/').map(encodeURIComponent).join('/');
  const artifactLocation = file === '-' ? { description: { text: 'Standard input' }, uri: 'stdin' } : { uri };
  const region = line === undefined ? undefined : { startLine: line, startColumn: column };
  return [{ physicalLocation: { artifactLocation, region } }];
}

/** Findings as SARIF 2.1.0, which code-scanning services read. A refused file makes the invocation unsuccessful. */
export function formatSarif(findings: readonly Finding[], ruleList: Rules, refusals: readonly Refusal[] = []): string {
  const ids = Object.keys(ruleList);
  const rules = Object.entries(ruleList).map(([id, { severity, finds }]) => ({
    id,
    shortDescription: toMessage(finds),
    defaultConfiguration: { level: severity },
  }));
  const toolExecutionNotifications = refusals.map((refusal) => ({
    level: 'error',
    message: toMessage(refusal.message),
    locations: toLocations(refusal),
  }));
  const run = {
    tool: { driver: { name: 'testkit', version, rules } },
    invocations: [{ executionSuccessful: refusals.length === 0, toolExecutionNotifications }],
    columnKind: 'utf16CodeUnits',
    results: findings.map((finding) => ({
      ruleId: finding.rule,
      ruleIndex: ids.indexOf(finding.rule),
      level: finding.severity,
      message: toMessage(finding.message),
      locations: toLocations(finding),
    })),
  };
  const log = { $schema: 'https://json.schemastore.org/sarif-2.1.0.json', version: '2.1.0', runs: [run] };
  return `${JSON.stringify(log, null, 2)}\n`;
}
