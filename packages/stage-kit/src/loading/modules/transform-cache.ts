import { lstatSync, mkdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Raise this when the transform changes: jiti keys its cache by source alone. */
const VERSION = 2;

/** A folder for compiled modules that needs no project. It holds code that will run, so it must be this user's alone. */
export function transformCacheFolder(): string | false {
  const user = process.getuid?.();
  const folder = join(tmpdir(), `stage-kit-modules-v${VERSION}-${user ?? 'user'}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const { uid, mode } = lstatSync(folder);
    return user === undefined || (uid === user && (mode & 0o077) === 0) ? folder : false;
  } catch {
    return false;
  }
}
