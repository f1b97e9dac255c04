import type { Stage } from '@org/stage-kit';
import type { Field } from '@org/stage-kit/runtime';
import { formText, publicFields } from './form-fields.ts';

/** How Orca reaches the host. */
export interface HostAccess {
  /** With no final slash. */
  readonly hostUrl: string;
  /** The variable in Orca's environment that holds the token. Without one, Orca sends no token. */
  readonly tokenVariable?: string;
}

/** An entry of Orca's `webhook.preconfigured`. */
export type WebhookEntry = { readonly type: string } & Record<string, unknown>;

/** The same across Orca's retries of the start, and new after a restart. A refId could break the cancel URL. */
const RUN_KEY = '${execution.id}-${#currentStage().id}-${#currentStage().startTime}';

/**
 * An expression that returns any value as JSON. `#toJson` alone throws on text that holds `${`, and Orca would evaluate
 * that text again, so each `$` is written as JSON's escape for it.
 */
const asJson = (value: string): string => `\${#toJson(#doNotEval(${value})).replace('$', '\\u0024')}`;

/**
 * No expression here may hold a colon: Spring reads the file first, and takes `${a:b}` for a placeholder. The input has
 * the plain `#toJson`, so that a parameter whose expression failed is refused by the host, and not run as text.
 */
const PAYLOAD = `{
  "key": "${RUN_KEY}",
  "input": \${#toJson(parameterValues)},
  "stage": {
    "refId": ${asJson('#currentStage().refId')},
    "name": ${asJson('#currentStage().name')}
  },
  "execution": {
    "id": "\${execution.id}",
    "application": ${asJson('execution.application')},
    "name": ${asJson('execution.name')},
    "pipelineConfigId": ${asJson('execution.pipelineConfigId')},
    "authentication": ${asJson('execution.authentication')},
    "trigger": {
      "type": ${asJson("trigger['type']")},
      "user": ${asJson("trigger['user']")},
      "parameters": ${asJson("trigger['parameters']")}
    }
  }
}`;

const FORMATS: Partial<Record<Field['kind'], string>> = {
  boolean: 'true or false.',
  list: 'A JSON list, or values with commas between them.',
  object: 'A JSON object.',
  map: 'A JSON object.',
};

/** The form has only text boxes, so its help has to say what else the schema knows. */
function helpFor({ description, options, kind }: Field): string | undefined {
  const format = options ? `One of: ${options.join(', ')}.` : FORMATS[kind];
  if (description === undefined || format === undefined) return description ?? format;
  return `${description}${/[.!?]$/.test(description) ? '' : '.'} ${format}`;
}

function withoutUnset<Members extends object>(members: Members): Members {
  return Object.fromEntries(Object.entries(members).filter(([, value]) => value !== undefined)) as Members;
}

function parameterFor(field: Field, order: number): object {
  return withoutUnset({
    name: field.name,
    label: field.title ?? field.name,
    description: helpFor(field),
    type: 'string',
    defaultValue: formText(field.default),
    order,
  });
}

/** The preconfigured webhook by which Orca starts, polls and cancels a stage on the host. */
export function webhookEntry(stage: Stage, { hostUrl, tokenVariable }: HostAccess): WebhookEntry {
  const parameters = publicFields(stage.input).map(parameterFor);
  return withoutUnset({
    type: stage.type,
    label: stage.label ?? stage.type,
    description: stage.description,
    enabled: true,
    parameters: parameters.length > 0 ? parameters : undefined,
    url: `${hostUrl}/stages/${encodeURIComponent(stage.type)}/runs`,
    method: 'POST',
    // Without this header Orca writes the body as ISO-8859-1.
    customHeaders: { 'Content-Type': ['application/json'] },
    sensitiveHeaders: tokenVariable && { Authorization: [`Bearer \${${tokenVariable}}`] },
    payload: PAYLOAD,
    // Orca's default is to fail on a 504, but the key makes a start safe to repeat.
    failFastStatusCodes: [],
    waitForCompletion: true,
    statusUrlResolution: 'locationHeader',
    statusJsonPath: '$.status',
    progressJsonPath: '$.progress',
    successStatuses: 'SUCCEEDED,SKIPPED',
    canceledStatuses: 'CANCELED',
    terminalStatuses: 'TERMINAL,FAILED_CONTINUE,STOPPED',
    signalCancellation: true,
    cancelEndpoint: `${hostUrl}/runs/${RUN_KEY}/cancel`,
    cancelMethod: 'POST',
  });
}
