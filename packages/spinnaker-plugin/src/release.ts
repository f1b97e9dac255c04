import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { strToU8, zipSync } from 'fflate';
import { version as packageVersion } from '../package.json';
import type { StageForm } from './stage-form.ts';

/** What Orca, Gate and Deck call the plugin. An installation has one copy, for all of its hosts. */
export const PLUGIN_ID = 'stagekit.stages';

const PROVIDER = 'Stage Kit';
const DESCRIPTION = 'Forwards stage calls to stage-host';
const ORCA_JAR = 'stage-kit-orca.jar';
/** The name has no version, so that a ConfigMap can list it once. */
const BUNDLE = 'stage-kit.zip';

/** The two builds that go into a release. */
export interface ReleaseParts {
  /** Missing where this package was built without a JDK. */
  readonly orcaJar?: Uint8Array;
  readonly deckScript: string;
}

/** A Spinnaker plugin repository with one release. */
export interface Release {
  readonly version: string;
  /** The files to publish, by name. */
  readonly files: Readonly<Record<string, string | Uint8Array>>;
}

/** Reads the builds that this package ships. */
export function readReleaseParts(): ReleaseParts {
  const built = (name: string): URL => new URL(`../dist/${name}`, import.meta.url);
  return {
    orcaJar: existsSync(built(ORCA_JAR)) ? readFileSync(built(ORCA_JAR)) : undefined,
    deckScript: readFileSync(built('deck.js'), 'utf8'),
  };
}

/** Stored, not compressed, and with one local date, so that the bytes depend on no library version or time zone. */
const zip = (files: Record<string, Uint8Array>): Uint8Array =>
  zipSync(files, { level: 0, mtime: new Date(2000, 0, 1, 12) });

const manifest = (version: string): string => `Manifest-Version: 1.0
Plugin-Id: ${PLUGIN_ID}
Plugin-Class: dev.stagekit.orca.StageKitPlugin
Plugin-Version: ${version}
Plugin-Requires: orca>=0.0.0
Plugin-Provider: ${PROVIDER}
Plugin-Description: ${DESCRIPTION}
`;

/** Gate serves the script with no character set, so it holds only ASCII. */
const asciiJson = (value: unknown): string =>
  JSON.stringify(value).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** The module that Deck imports: the plugin, with these forms. */
const deckModule = (forms: readonly StageForm[], deckScript: string): string =>
  `const STAGE_FORMS = ${asciiJson(forms)};\n${deckScript}`;

/** Builds a release whose files will be published at `repositoryUrl`. The same arguments give the same bytes. */
export function buildRelease(
  forms: readonly StageForm[],
  repositoryUrl: string,
  { orcaJar, deckScript }: Required<ReleaseParts>,
): Release {
  const script = deckModule(forms, deckScript);
  // Gate and browsers cache a plugin by its version, browsers for 30 days, so new content needs a new version.
  const digest = createHash('sha256').update(orcaJar).update(script).digest('hex');
  const version = `${packageVersion}-h${digest.slice(0, 10)}`;
  const bundle = zip({
    'orca.zip': zip({ 'classes/META-INF/MANIFEST.MF': strToU8(manifest(version)), [`lib/${ORCA_JAR}`]: orcaJar }),
    'deck.zip': zip({ 'index.js': strToU8(script) }),
  });
  const release = {
    version,
    // Spinnaker requires a date, but orders releases by version.
    date: '2000-01-01T00:00:00.000Z',
    requires: 'orca>=0.0.0,deck>=0.0.0',
    sha512sum: createHash('sha512').update(bundle).digest('hex'),
    url: `${repositoryUrl}/${BUNDLE}`,
  };
  const index = [{ id: PLUGIN_ID, description: DESCRIPTION, provider: PROVIDER, releases: [release] }];
  return { version, files: { 'plugins.json': `${JSON.stringify(index, null, 2)}\n`, [BUNDLE]: bundle } };
}
