import type { KeyObject, X509Certificate } from 'node:crypto';

export interface StoredKey {
  readonly alias: string;
  unlock(password: string): KeyObject;
}

export interface Store {
  readonly keys: StoredKey[];
  readonly certificates: X509Certificate[];
}
