import { fault, quote, unsupported } from '../../diagnostics/fault.ts';
import { latin1Text, utf8Bytes, utf8Text } from '../../values/bytes.ts';
import type { JavaArray } from '../../values/containers.ts';

interface Charset {
  encode(text: string): Uint8Array;
  decode(bytes: Uint8Array): string;
}

function oneByte(limit: number): Charset {
  const byteOf = (code: number): number => (code < limit ? code : '?'.charCodeAt(0));
  return {
    encode: (text) => Uint8Array.from(text as Iterable<string>, (character) => byteOf(character.charCodeAt(0))),
    decode: (bytes) => (limit > 128 ? latin1Text(bytes) : latin1Text(bytes).replace(/[\x80-\xff]/g, '\uFFFD')),
  };
}

function utf16(littleEndian: boolean, mark = ''): Charset {
  function encode(text: string): Uint8Array {
    const units = text && mark + text;
    const view = new DataView(new ArrayBuffer(units.length * 2));
    for (let at = 0; at < units.length; at++) view.setUint16(2 * at, units.charCodeAt(at), littleEndian);
    return new Uint8Array(view.buffer);
  }
  function decode(bytes: Uint8Array): string {
    const isLittle = littleEndian || (mark !== '' && bytes[0] === 0xff && bytes[1] === 0xfe);
    return new TextDecoder(isLittle ? 'utf-16le' : 'utf-16be', { ignoreBOM: mark === '' }).decode(bytes);
  }
  return { encode, decode };
}

const CHARSETS: [RegExp, Charset][] = [
  [/^utf-?8$/i, { encode: utf8Bytes, decode: utf8Text }],
  [/^(iso[-_]?8859[-_]1|latin1)$/i, oneByte(256)],
  [/^(us-)?ascii$/i, oneByte(128)],
  [/^utf[-_]?16$/i, utf16(false, '\uFEFF')],
  [/^utf[-_]16be$/i, utf16(false)],
  [/^utf[-_]16le$/i, utf16(true)],
];

export function charsetNamed(name = 'UTF-8'): Charset {
  const found = CHARSETS.find(([pattern]) => pattern.test(name));
  if (found) return found[1];
  if (/^(utf-?32|iso|windows|cp|ibm|euc|gb|big5|shift|sjis|koi|x-)/i.test(name))
    throw unsupported(`the charset ${name}`);
  throw fault('UnsupportedEncodingException', `There is no charset ${quote(name)}`);
}

export function bytesOf(array: JavaArray): Uint8Array {
  return Uint8Array.from(array.items, Number);
}

/** `URLEncoder.encode`, which is for forms: a space becomes `+`, and `*` stays but `~` does not. */
export function encodeForm(text: string, charsetName?: string): string {
  const charset = charsetNamed(charsetName);
  const escape = (byte: number): string => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`;
  return text.replace(/[^\w.* -]+/g, (run) => Array.from(charset.encode(run), escape).join('')).replaceAll(' ', '+');
}
