import { isSecretName, MASK } from '@org/stage-kit/runtime';
import { shownPath } from '../find-files.ts';
import type { Assignment, SubjectFlags } from '../flags.ts';
import type { Job } from '../jobs/job.ts';

const PASSED_ON = [
  'set',
  'context',
  'param',
  'trigger',
  'stage',
  'template',
  'judge',
  'reject',
  'fail',
  'orcaConfig',
  'allowNet',
  'seed',
  'plugin',
  'config',
  'configSet',
] as const satisfies readonly (keyof SubjectFlags)[];

const quoted = (word: string): string => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

function asText(value: string | number | Assignment): string {
  const text = Array.isArray(value) ? value.join('=') : String(value);
  const [, key] = /^([^=]+)=/.exec(text) ?? [];
  return key !== undefined && isSecretName(key) ? `${key}=${MASK}` : text;
}

function argumentsOf(flags: SubjectFlags): string[] {
  return PASSED_ON.flatMap((name) => {
    const flag = `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    const given = flags[name] ?? [];
    return (typeof given === 'object' ? given : [given]).flatMap((value) => [flag, asText(value)]);
  });
}

/** The arguments that pick this job alone. */
function choose({ file, name, scenario: { origin, pipeline } }: Job, flags: SubjectFlags): string[] {
  const chosen = pipeline ?? flags.pipeline;
  const subject = [file, ...(chosen === undefined ? [] : ['--pipeline', chosen])];
  if (origin === undefined) return flags.scenarios === false ? [...subject, '--no-scenarios'] : subject;
  const home = shownPath(origin.file);
  return [...subject, ...(home === file ? [] : ['--scenario', home]), '--scenario', name ?? ''];
}

/** The shell command that runs one job as it was checked, with further arguments. */
export function commandLine(command: 'run' | 'check', job: Job, flags: SubjectFlags, more: readonly string[]): string {
  return ['testkit', command, ...choose(job, flags), ...argumentsOf(flags), ...more].map(quoted).join(' ');
}
