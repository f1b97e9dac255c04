import { StageKitError } from '@org/stage-kit';

/** A request that the host turns down, with the HTTP status that says so. */
export class Refusal extends StageKitError {
  static override readonly kind: string = 'Refusal';

  constructor(
    readonly status: number,
    message: string,
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(message);
  }
}
