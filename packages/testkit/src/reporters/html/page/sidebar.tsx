import type { JSX } from 'preact';
import { readExecution, type ReportData, type RunData } from '../report-data.ts';
import { moveWithArrows } from './navigation.ts';
import { Mark, type Tone, toneOf } from './status.tsx';
import { splitName } from './wording.ts';

export interface Choice {
  list: 'runs' | 'findings';
  index: number;
}

interface Verdict {
  tone: Tone;
  word: string;
}

const verdicts = new WeakMap<RunData, Verdict>();

function verdictOf(run: RunData): Verdict {
  if (run.passed !== undefined) return run.passed ? { tone: 'good', word: 'passed' } : { tone: 'bad', word: 'failed' };
  const known = verdicts.get(run);
  if (known) return known;
  const { status } = readExecution(run.execution);
  const verdict = { tone: toneOf(status), word: status };
  verdicts.set(run, verdict);
  return verdict;
}

/** The page opens on a finding, or else on a failure. */
export function firstChoice({ runs, findings }: ReportData): Choice {
  if (findings.length > 0) return { list: 'findings', index: 0 };
  const failed = runs.findIndex((run) => verdictOf(run).tone === 'bad');
  return { list: 'runs', index: Math.max(0, failed) };
}

interface Props {
  data: ReportData;
  choice: Choice;
  choose(choice: Choice): void;
}

export function Sidebar({ data, choice, choose }: Props): JSX.Element {
  function entry(target: Choice, name: string, { tone, word }: Verdict): JSX.Element {
    const current = target.list === choice.list && target.index === choice.index;
    return (
      <li>
        <button type="button" aria-current={current} tabIndex={current ? 0 : -1} onClick={() => choose(target)}>
          <Mark tone={tone} />
          <span>
            <span class="name">{name}</span>
            <small>{word}</small>
          </span>
        </button>
      </li>
    );
  }

  const ofFindings = new Set(data.findings.map(({ run }) => run));
  const runs = [...data.runs.entries()].filter(([index]) => !ofFindings.has(index));
  const failed = runs.filter(([, run]) => run.passed === false).length;
  const areScenarios = runs.some(([, run]) => run.passed !== undefined);
  const showCurrent = (nav: HTMLElement | null): void =>
    nav?.querySelector('[aria-current=true]')?.scrollIntoView({ block: 'nearest' });
  return (
    <nav class="sidebar" aria-label="Runs and findings" onKeyDown={moveWithArrows} ref={showCurrent}>
      {data.findings.length > 0 && (
        <>
          <h2>
            Findings <small>{data.findings.length}</small>
          </h2>
          <ul>
            {data.findings.map(({ kind, message }, index) =>
              entry({ list: 'findings', index }, message, { tone: 'bad', word: kind }),
            )}
          </ul>
        </>
      )}
      {runs.length > 0 && (
        <>
          <h2>
            {areScenarios ? 'Scenarios' : 'Executions'}{' '}
            <small>{failed > 0 ? `${failed} of ${runs.length} failed` : runs.length}</small>
          </h2>
          <ul>
            {runs.map(([index, run], position) => {
              const { file, own } = splitName(run.name);
              const startsGroup = file !== splitName(runs[position - 1]?.[1].name ?? '').file && file !== data.title;
              return (
                <>
                  {startsGroup && <li class="group">{file}</li>}
                  {entry({ list: 'runs', index }, own, verdictOf(run))}
                </>
              );
            })}
          </ul>
        </>
      )}
    </nav>
  );
}
