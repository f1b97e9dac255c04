import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { ReportData } from '../report-data.ts';
import { FindingCard } from './finding-card.tsx';
import { RunPage } from './run-page.tsx';
import { type Choice, firstChoice, Sidebar } from './sidebar.tsx';
import { ThemeSwitch } from './theme-switch.tsx';

export function App({ data }: { data: ReportData }): JSX.Element {
  const [choice, choose] = useState<Choice>(() => firstChoice(data));
  const finding = choice.list === 'findings' ? data.findings[choice.index] : undefined;
  const runIndex = finding ? finding.run : choice.index;
  const run = runIndex === undefined ? undefined : data.runs[runIndex];
  const hasChoices = data.runs.length > 1 || data.findings.length > 0;
  const card = finding && <FindingCard finding={finding} />;
  return (
    <div class="app">
      <header class="bar">
        <span class="brand">testkit</span>
        <span class="title">{data.title}</span>
        <ThemeSwitch />
      </header>
      <div class="body">
        {hasChoices && <Sidebar data={data} choice={choice} choose={choose} />}
        {run ? (
          <RunPage key={runIndex} data={run} lead={card} />
        ) : (
          <main class="overview">{card ?? <p class="quiet">Nothing ran.</p>}</main>
        )}
      </div>
    </div>
  );
}
