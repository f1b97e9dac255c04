import type { Values } from '../model/execution.ts';
import { isValues, setValue } from './json.ts';

/** What replaces a secret. */
export const MASK = '***';

/** Masking anything shorter would garble ordinary text, and show where the secret's letters are. */
const MIN_SECRET_LENGTH = 4;

/** The secrets known to one run or host. Whatever leaves it for a log, a reply or a report passes through here. */
export interface Secrets {
  add(secret: string): void;
  /** Masks each known secret, also where it is URL-encoded, escaped for JSON or in base64. */
  maskText(text: string): string;
  /** Masks every text and key in a JSON value. What holds no secret is returned itself, not a copy. */
  mask<Value>(value: Value): Value;
  /** Starts with the same secrets. What is added later to either is not known to the other. */
  copy(): Secrets;
  /** Stands for the run or host that made them. A copy has the same one. */
  readonly owner: object;
}

function spellingsOf(secret: string): string[] {
  const bytes = Buffer.from(secret);
  const formEncoded = new URLSearchParams({ '': secret }).toString().slice(1);
  const base64 = bytes.toString('base64').replace(/=+$/, '');
  return [secret, JSON.stringify(secret).slice(1, -1), encodeURIComponent(bytes.toString()), formEncoded, base64];
}

export function createSecrets(): Secrets {
  return secretsFrom({}, new Set(), []);
}

function secretsFrom(owner: object, added: Set<string>, known: readonly string[]): Secrets {
  let spellings = known;

  function maskText(text: string): string {
    let masked = text;
    for (const spelling of spellings) {
      if (masked.includes(spelling)) masked = masked.replaceAll(spelling, MASK);
    }
    return masked;
  }

  function maskValues(values: Values): Values {
    const masked: Values = {};
    let changed = false;
    for (const [key, value] of Object.entries(values)) {
      const [maskedKey, maskedValue] = [maskText(key), mask(value)];
      changed ||= maskedKey !== key || maskedValue !== value;
      setValue(masked, maskedKey, maskedValue);
    }
    return changed ? masked : values;
  }

  function mask(value: unknown): unknown {
    if (typeof value === 'string') return maskText(value);
    if (!Array.isArray(value)) return isValues(value) ? maskValues(value) : value;
    const masked = value.map(mask);
    return masked.some((item, index) => item !== value[index]) ? masked : value;
  }

  return {
    add(secret) {
      if (secret.length < MIN_SECRET_LENGTH || added.has(secret)) return;
      added.add(secret);
      // Longest first, so that a secret which contains another is masked whole.
      spellings = [...new Set([...spellings, ...spellingsOf(secret)])].sort((a, b) => b.length - a.length);
    },
    maskText,
    mask: <Value>(value: Value): Value => (spellings.length === 0 ? value : (mask(value) as Value)),
    copy: () => secretsFrom(owner, new Set(added), spellings),
    owner,
  };
}
