const MIB = 2 ** 20;

/** Bytes in a file, and characters that a YAML file's aliases may expand to. */
export const MAX_FILE_SIZE = 64 * MIB;

/** Characters of YAML, whose parser is far slower than JSON's. */
export const MAX_YAML_SIZE = 8 * MIB;

/** Lists and maps inside one another. */
export const MAX_DEPTH = 200;

export const TOO_DEEP = `The data is nested over ${MAX_DEPTH} levels deep, which is the limit.`;

export const inMib = (size: number): string => `${size / MIB} MiB`;
