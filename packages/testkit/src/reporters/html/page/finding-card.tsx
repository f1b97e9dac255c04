import type { JSX } from 'preact';
import type { FindingData } from '../report-data.ts';

export function FindingCard({ finding }: { finding: FindingData }): JSX.Element {
  return (
    <section class="notice bad" aria-label="Finding">
      <p>
        <span class="tag">{finding.kind}</span> <strong>{finding.message}</strong>
      </p>
      {finding.story.length > 0 && (
        <ol>
          {finding.story.map((step) => (
            <li>{step}</li>
          ))}
        </ol>
      )}
      {finding.reproduce && (
        <>
          <p class="quiet">To see it again:</p>
          <pre>{finding.reproduce}</pre>
        </>
      )}
    </section>
  );
}
