import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Assignment } from '../scenarios/job.ts';
import { type ExitStatus, raiseExitStatus, reserveStandardOutput } from '../terminal/output.ts';

/**
 * Makes a command's action from its work, which gets the arguments and then the flags, and returns the exit status.
 * The process ends when the work does, so work that serves or watches must not resolve until it is stopped.
 *
 * @example
 * command.action(action(async (file: string, flags: Flags) => (await import('./work.ts')).work(file, flags)));
 */
export function action<Args extends unknown[]>(
  work: (...args: Args) => Promise<ExitStatus>,
): (this: Command, ...args: Args) => Promise<void> {
  return async function (...args) {
    const { json, format = 'text' } = this.opts<{ json?: boolean; format?: string }>();
    if (json || format !== 'text') reserveStandardOutput();
    raiseExitStatus(await work(...args));
  };
}

/** A flag that may be given several times. Its value is a list, or absent. */
export function repeatable<Value = string>(
  flags: string,
  description: string,
  parse: (text: string) => Value = (text) => text as Value,
): Option {
  const collect = (text: string, earlier: Value[] = []): Value[] => [...earlier, parse(text)];
  return new Option(flags, `${description} (repeatable)`).argParser(collect);
}

function parseAssignment(text: string): Assignment {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('Write it as key=value.');
  return [text.slice(0, at), text.slice(at + 1)];
}

export function parseWholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError('Write a whole number.');
  return Number(text);
}

/** `--json`. With it, `action` keeps standard output for `print` alone. */
export function jsonFlag(prints: string): Option {
  return new Option('--json', `print ${prints}`);
}

export function workersFlag(): Option {
  return new Option('--workers <count>', 'use at most this many cores; all of them by default').argParser(
    parseWholeNumber,
  );
}

export function addPluginFlags(command: Command): Command {
  return command
    .addOption(repeatable('--plugin <file|package>', 'load the stages and functions of a plugin or stage file'))
    .addOption(repeatable('--config <file>', "read plugins' config from a file"))
    .addOption(repeatable('--config-set <key=value>', 'set one config key, such as chap.baseUrl'));
}

export function addJobFlags(command: Command): Command {
  command
    .addOption(repeatable('--set <key=value>', "set a key of the stage's context; a.b is b within a", parseAssignment))
    .option('--context <file>', "read the stage's context from a file")
    .addOption(repeatable('--param <key=value>', 'set a pipeline parameter', parseAssignment))
    .option('--trigger <file|json>', 'read the trigger from a file, or from JSON text')
    .option('--stage <type>', 'choose one stage of a plugin')
    .option('--pipeline <name>', 'choose one pipeline of a file that holds several')
    .addOption(repeatable('--template <file>', 'the template that a config uses'))
    .addOption(repeatable('--scenario <name|file>', 'run only the scenarios with this name, or those of this file'))
    .option('--no-scenarios', 'run once, without the scenarios that the file exports or has beside it')
    .addOption(repeatable('--judge <stage=option>', 'continue a manual judgment with this option', parseAssignment))
    .addOption(repeatable('--reject <stage>', 'stop a manual judgment'))
    .addOption(repeatable('--fail <stage>', 'stub a stage as failed'))
    .option('--orca-config <file>', 'read preconfigured webhooks from an orca-local.yml')
    .addOption(repeatable('--allow-net <host>', 'let requests that no mock matches reach this host'))
    .option('--seed <number>', 'seed the random numbers', parseWholeNumber);
  return addPluginFlags(command);
}

export function addCiFlags(command: Command): Command {
  return command
    .option('--github', 'print GitHub annotations, as is the default in GitHub Actions')
    .option('--no-github', 'print no annotations')
    .option('--watch', 'start again whenever a file changes');
}
