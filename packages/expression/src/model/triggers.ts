import { keysOf, setKey } from '../values/maps.ts';
import type { Value, ValueMap } from '../values/value.ts';

/** What every trigger has, and the value where its JSON has none. */
const defaults = (): ValueMap => ({
  type: 'none',
  user: '[anonymous]',
  parameters: {},
  artifacts: [],
  notifications: [],
  rebake: false,
  dryRun: false,
  strategy: false,
  resolvedExpectedArtifacts: [],
});

/** Orca picks the class of a trigger by the keys it has, not by its `type`. The first that fits wins. */
const TELLING_KEYS: [type: string, keys: string[]][] = [
  ['DockerTrigger', ['account', 'repository', 'tag']],
  ['JenkinsTrigger', ['master', 'job', 'buildNumber']],
  ['PipelineTrigger', ['parentExecution']],
  ['ArtifactoryTrigger', ['artifactorySearchName']],
  ['NexusTrigger', ['nexusSearchName']],
  ['GitTrigger', ['source', 'project', 'branch', 'slug', 'hash']],
  ['PluginTrigger', ['pluginId']],
];

const CLASS_DEFAULTS: Record<string, (() => ValueMap) | undefined> = {
  JenkinsTrigger: () => ({ properties: {} }),
  ConcourseTrigger: () => ({ properties: {} }),
  GitTrigger: () => ({ action: 'undefined' }),
  PluginTrigger: () => ({ description: '[no description]', provider: '[no provider]' }),
};

export function triggerClass(trigger: ValueMap): string {
  const type = TELLING_KEYS.find(([, keys]) => keys.every((key) => trigger[key] != null))?.[0];
  return trigger.type === 'concourse' && type !== 'DockerTrigger' ? 'ConcourseTrigger' : (type ?? 'DefaultTrigger');
}

export function triggerDefaults(type: string): ValueMap {
  return Object.assign(defaults(), CLASS_DEFAULTS[type]?.());
}

/** The root name `trigger`: every key of its JSON, over the defaults of its class. */
export function triggerAsMap(trigger: ValueMap): ValueMap {
  const map = triggerDefaults(triggerClass(trigger));
  for (const key of keysOf(trigger)) {
    const value: Value | undefined = trigger[key];
    if (value != null) setKey(map, key, value);
  }
  return map;
}
