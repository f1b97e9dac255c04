import { type Explanation, formatFailure, stringifyJson } from '@org/expression';
import type { JSX } from 'preact';

/** How much of a value the table of steps shows. */
const MAX_STEP_LENGTH = 120;

function brief(value: unknown): string {
  const json = stringifyJson(value);
  return json.length > MAX_STEP_LENGTH ? `${json.slice(0, MAX_STEP_LENGTH)}…` : json;
}

export function Answer({ text, explanation }: { text: string; explanation: Explanation }): JSX.Element {
  const { result, failures, notes, steps } = explanation;
  return (
    <>
      {failures.length === 0 && <pre class="result">{stringifyJson(result, { indent: 2 })}</pre>}
      {failures.map((failure) => (
        <pre class="error">{formatFailure(failure)}</pre>
      ))}
      {!text.includes('${') && <p class="quiet">{'Only what stands within ${ } is evaluated.'}</p>}
      {notes.map(({ message }) => (
        <p class="notice warn">{message}</p>
      ))}
      {steps.length > 0 && (
        <details>
          <summary>Step by step</summary>
          <table>
            {steps.map(({ source, depth, value, type, origin }) => (
              <tr>
                <td style={{ paddingLeft: `${depth * 12}px` }}>
                  <code>{source}</code>
                </td>
                <td>{value === undefined ? <span class="error">failed</span> : <code>{brief(value)}</code>}</td>
                <td class="quiet">{origin ? `${type}, from ${origin}` : type}</td>
              </tr>
            ))}
          </table>
        </details>
      )}
    </>
  );
}
