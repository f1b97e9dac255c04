import type { ReactElement } from 'react';
import { core, React, type SectionProps } from './shared-libraries.ts';

/** What the Orca plugin keeps under `stageKit` in a stage's context, for people to read. */
interface Report {
  readonly message?: string;
  readonly logs?: readonly { at: number; level: string; task?: string; message: string }[];
}

/** These have a tab of their own. */
const ARTIFACT_OUTPUTS = ['artifacts', 'resolvedExpectedArtifacts'];

const LEVEL_CLASSES: Readonly<Record<string, string>> = {
  debug: 'text-muted',
  warn: 'text-warning',
  error: 'text-danger',
};

const WRAPPED = { whiteSpace: 'pre-wrap', overflowWrap: 'anywhere', wordBreak: 'normal' } as const;

/** The first tab of a stage's execution panel: why it failed or what it waits for, its outputs and its log. */
export function Progress({ name, current, stage }: SectionProps): ReactElement {
  const { message, logs = [] } = (stage.context.stageKit ?? {}) as Report;
  const outputs = Object.entries(stage.outputs ?? {}).filter(([key]) => !ARTIFACT_OUTPUTS.includes(key));
  return (
    <core.ExecutionDetailsSection name={name} current={current}>
      <core.StageFailureMessage stage={stage} message={stage.failureMessage} />
      {message && !stage.failureMessage?.includes(message) && <p style={WRAPPED}>{message}</p>}
      {outputs.length > 0 && (
        <section>
          <h5>Outputs</h5>
          <table className="table table-condensed">
            <tbody>
              {outputs.map(([key, value]) => (
                <tr key={key}>
                  <td style={{ width: '25%' }}>
                    <b>{key}</b>
                  </td>
                  <td style={WRAPPED}>{typeof value === 'string' ? value : JSON.stringify(value, null, 2)}</td>
                </tr>
              ))}
            </tbody>
          </table>
        </section>
      )}
      {logs.length > 0 && (
        <section>
          <h5>Recent log lines</h5>
          <pre style={{ ...WRAPPED, maxHeight: 320 }}>
            {logs.map(({ at, level, task, message: line }, index) => (
              <div key={index} className={LEVEL_CLASSES[level]}>
                {[core.timestamp(at), level.toUpperCase(), task && `${task}:`, line].filter(Boolean).join(' ')}
              </div>
            ))}
          </pre>
        </section>
      )}
      {!message && outputs.length + logs.length === 0 && !stage.failureMessage && <p>Nothing has been reported.</p>}
    </core.ExecutionDetailsSection>
  );
}

Progress.title = 'progress';
