import { createHash } from 'node:crypto';
import { strFromU8, unzipSync } from 'fflate';
import { afterEach, expect, it, vi } from 'vitest';
import { buildRelease } from './release.ts';

const parts = { orcaJar: new Uint8Array([1, 2, 3]), deckScript: 'export const plugin = STAGE_FORMS;' };
const form = { type: 'scan', label: 'Prüfung 🔍 "</script>"', description: '', fields: [] };
const release = (forms = [form], more = {}) =>
  buildRelease(forms, 'https://plugins.example.com/kit', { ...parts, ...more });

afterEach(() => vi.unstubAllEnvs());

it("has the layout of a Spinnaker plugin, and an index that names the bundle's address and digest", () => {
  const { version, files } = release();
  const bundle = unzipSync(files['stage-kit.zip']);
  const orca = unzipSync(bundle['orca.zip']);
  expect(orca['lib/stage-kit-orca.jar']).toEqual(parts.orcaJar);
  expect(strFromU8(orca['classes/META-INF/MANIFEST.MF'])).toContain(`\nPlugin-Version: ${version}\n`);
  expect(JSON.parse(files['plugins.json'])[0].releases).toMatchObject([
    {
      version,
      url: 'https://plugins.example.com/kit/stage-kit.zip',
      sha512sum: createHash('sha512').update(files['stage-kit.zip']).digest('hex'),
    },
  ]);
});

it('gives Deck the forms unchanged, in ASCII', async () => {
  const script = unzipSync(unzipSync(release().files['stage-kit.zip'])['deck.zip'])['index.js'];
  expect(script.every((byte) => byte < 128)).toBe(true);
  const { plugin } = await import(`data:text/javascript;base64,${Buffer.from(script).toString('base64')}`);
  expect(plugin).toEqual([form]);
});

it('is the same in any time zone', () => {
  const [east, west] = ['Pacific/Kiritimati', 'America/Adak'].map((zone) => (vi.stubEnv('TZ', zone), release()));
  expect(east).toEqual(west);
});

it('gets a new version when a form, the script or the jar changes', () => {
  const others = [release([]), release([form], { deckScript: '' }), release([form], { orcaJar: new Uint8Array(1) })];
  expect(new Set([release(), ...others].map(({ version }) => version)).size).toBe(4);
});
