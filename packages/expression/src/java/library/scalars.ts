import type { ClassLibrary, Members } from '../../model/signature.ts';
import { hashCode } from '../../values/object-methods.ts';
import type { JavaChar, JavaEnum } from '../../values/scalars.ts';
import { changeCase, characterSet, isWhitespace } from '../regex/character-sets.ts';

function toBoolean(value: string | boolean | null): boolean {
  return typeof value === 'string' ? value.toLowerCase() === 'true' : value === true;
}

export const BOOLEAN: ClassLibrary = {
  methods: { booleanValue: toBoolean },
  statics: {
    new: toBoolean,
    valueOf: toBoolean,
    parseBoolean: toBoolean,
    compare: (a: boolean, b: boolean) => Number(a) - Number(b),
    hashCode,
    logicalAnd: (a: boolean, b: boolean) => a && b,
    logicalOr: (a: boolean, b: boolean) => a || b,
    logicalXor: (a: boolean, b: boolean) => a !== b,
    toString: String,
  },
};

const ofCharacter = (test: (code: number) => boolean) => (character: string) => test(character.charCodeAt(0));

export const CHARACTER: ClassLibrary = {
  methods: { charValue: (char: JavaChar) => char.character },
  statics: {
    'isDigit(char)': ofCharacter(characterSet('\\p{Nd}')),
    'isLetter(char)': ofCharacter(characterSet('\\p{L}')),
    'isLetterOrDigit(char)': ofCharacter(characterSet('\\p{L}\\p{Nd}')),
    'isLowerCase(char)': ofCharacter(characterSet('\\p{Lowercase}')),
    'isUpperCase(char)': ofCharacter(characterSet('\\p{Uppercase}')),
    'isWhitespace(char)': ofCharacter(isWhitespace),
    'toLowerCase(char)': (character: string) => String.fromCharCode(changeCase(character.charCodeAt(0), false)),
    'toUpperCase(char)': (character: string) => String.fromCharCode(changeCase(character.charCodeAt(0), true)),
  },
};

export const ENUM_METHODS: Members = {
  name: (constant: JavaEnum) => constant.name,
  ordinal: (constant: JavaEnum) => constant.ordinal,
};
