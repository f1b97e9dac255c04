import { gatherConfig } from '@org/stage-kit/loader';
import type { RunHooks } from '../../harness/session.ts';
import type { PluginFlags } from '../flags.ts';

/** What the flags and the environment give to every run, beside its scenario. */
export function hooksFor(flags: PluginFlags): RunHooks {
  return { configSources: gatherConfig({ files: flags.config, flags: flags.configSet }) };
}
