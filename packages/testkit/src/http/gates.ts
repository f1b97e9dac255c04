import { AsyncLocalStorage } from 'node:async_hooks';
import {
  currentSurroundings,
  type HttpReply,
  type HttpRequest,
  type Secrets,
  type Surroundings,
} from '@org/stage-kit/runtime';
import type { HostFilter } from './allowed-hosts.ts';

/** A reply that keeps its bytes, since another client may be downloading something that is no text. */
export interface RawReply extends HttpReply {
  readonly bytes?: Uint8Array;
}

/** A request of another client than ours. */
export interface ForeignRequest extends HttpRequest {
  /** Holds the stack of the author's call, where the request reaches the run only later. */
  readonly origin?: Error;
  /** Sends it as that client would have, with its own TLS settings. */
  readonly passOn?: () => Promise<RawReply>;
}

/** What one run lets through. */
export interface Gate {
  readonly allows: HostFilter;
  /** Fails the call in progress with this error, even if its code catches it. */
  failCall(error: unknown): void;
}

/** A request that is on its way out of a run, to nock or to the network. */
export interface Exit {
  readonly mayConnect: boolean;
  wasRefused?: boolean;
}

// A run is known by the owner of its secrets: all its calls carry it, also in the host of `--via-host`.
const gates = new WeakMap<object, Gate>();
const exits = new AsyncLocalStorage<Exit>();

export function openGate(secrets: Secrets, gate: Gate): void {
  gates.set(secrets.owner, gate);
}

/** The run whose code is running now, unless that code is a request on its way out. */
export function currentRun(): { gate: Gate; surroundings: Surroundings } | undefined {
  const surroundings = currentSurroundings();
  const gate = surroundings && gates.get(surroundings.secrets.owner);
  return surroundings && gate && !currentExit() ? { gate, surroundings } : undefined;
}

export function currentExit(): Exit | undefined {
  return exits.getStore();
}

export function leaveRun<Result>(exit: Exit, send: () => Result): Result {
  return exits.run(exit, send);
}
