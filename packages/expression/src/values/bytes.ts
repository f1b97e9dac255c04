import { fault } from '../diagnostics/fault.ts';

const LONE_SURROGATE = /\p{Surrogate}/gu;

/** UTF-8 as Java writes it, with `?` for half a surrogate pair. */
export function utf8Bytes(text: string): Uint8Array {
  return new TextEncoder().encode(text.replace(LONE_SURROGATE, '?'));
}

export function utf8Text(bytes: Uint8Array): string {
  return new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes);
}

export function latin1Text(bytes: Uint8Array): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += 8192) text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return text;
}

export function toBase64(bytes: Uint8Array): string {
  return btoa(latin1Text(bytes));
}

/** Java's basic decoder: padding may be left out, but no line break or URL-safe character is allowed. */
export function fromBase64(text: string): Uint8Array {
  const padding = text.endsWith('==') ? 2 : Number(text.endsWith('='));
  const body = text.slice(0, text.length - padding);
  const stray = /[^A-Za-z0-9+/]/.exec(body);
  if (stray) throw fault('IllegalArgumentException', `${JSON.stringify(stray[0])} is not a Base64 character`);
  if (body.length % 4 === 1 || (padding > 0 && text.length % 4 !== 0)) {
    throw fault('IllegalArgumentException', 'The text has the wrong length for Base64');
  }
  const binary = atob(body);
  const bytes = new Uint8Array(binary.length);
  for (let at = 0; at < binary.length; at++) bytes[at] = binary.charCodeAt(at);
  return bytes;
}
