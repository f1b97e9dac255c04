import type { JSX } from 'preact';
import type { ExpressionData } from '../../report-data.ts';
import { Part } from './part.tsx';

export function Expressions({ expressions }: { expressions: readonly ExpressionData[] }): JSX.Element {
  const failuresFirst = expressions.toSorted((a, b) => Number(!a.failure) - Number(!b.failure));
  return (
    <Part title="Expressions" size={expressions.length}>
      {failuresFirst.map(({ path, source, value, failure, origins, atLaunch }) => (
        <div class="entry expression">
          <small>{[path, atLaunch && 'at launch'].filter(Boolean).join(' · ')}</small>
          <code>{source}</code>
          {failure ? <pre class="error">{failure}</pre> : <code class="value">→ {value}</code>}
          {origins.map((origin) => (
            <small>{origin}</small>
          ))}
        </div>
      ))}
    </Part>
  );
}
