import { Container, type ServiceIdentifier } from 'inversify';
import { messageOf, UsageError } from '../errors.ts';
import type { Bind, Injectable, ServiceId } from '../surroundings/service.ts';

/** One inversify container, with errors that say who needed what. */
export interface Injector {
  readonly bind: Bind;
  /** Binds a value in place of whatever was bound. */
  replace(id: ServiceId, service: unknown): void;
  get(id: ServiceId, neededBy: string): unknown;
  /** Constructs a class once, injecting its services. Anything else is returned as it is. */
  construct<Instance extends object>(definition: Instance | Injectable<Instance>, neededBy: string): Instance;
}

function nameOf(id: ServiceId): string {
  return typeof id === 'symbol' ? (id.description ?? 'a symbol') : id.name;
}

function explain(error: unknown, id: ServiceId, neededBy: string): UsageError {
  const message = messageOf(error);
  const missing = /No bindings found for service: "(?:Symbol\((.*?)\)|(.*?))"/.exec(message);
  if (!missing) return new UsageError(`${neededBy} cannot get ${nameOf(id)}: ${message}`, { cause: error });
  const name = missing[1] ?? missing[2];
  const through = name === nameOf(id) ? '' : ` (through ${nameOf(id)})`;
  const advice = `Bind it in a plugin's "services", and run the plugin rather than the stage alone.`;
  return new UsageError(`${neededBy} needs the service "${name}"${through}, which nothing binds. ${advice}`);
}

export function createInjector(): Injector {
  const container = new Container({ defaultScope: 'Singleton' });
  const bind: Bind = <Service>(id: ServiceId<Service>) => container.bind(id as ServiceIdentifier<Service>);

  function get(id: ServiceId, neededBy: string): unknown {
    try {
      return container.get(id as ServiceIdentifier);
    } catch (error) {
      throw explain(error, id, neededBy);
    }
  }

  return {
    bind,
    get,
    replace(id, service) {
      if (container.isBound(id as ServiceIdentifier)) container.unbind(id as ServiceIdentifier);
      bind(id).toConstantValue(service);
    },
    construct<Instance extends object>(definition: Instance | Injectable<Instance>, neededBy: string): Instance {
      if (typeof definition !== 'function') return definition;
      const type = definition as Injectable<Instance>;
      if (!container.isBound(type as ServiceIdentifier)) bind(type).toSelf();
      return get(type, neededBy) as Instance;
    },
  };
}

/** @deprecated Import `inversify` itself. */
export function loadInversify(): Promise<object> {
  return import('inversify');
}
