import type { TlsFlags } from '../../terminal/tls-flags.ts';

export interface GenerateFlags extends TlsFlags {
  readonly hostUrl: string;
  readonly out: string;
  readonly check?: boolean;
  readonly merge?: string | true;
  readonly halconfig?: string;
  readonly stageTimeout?: string;
  readonly tokenVariable: string;
  readonly token: boolean;
}

export const DEFAULT_TOKEN_VARIABLE = 'STAGE_HOST_TOKEN';
