import type * as Inversify from 'inversify';
import { messageOf, UsageError } from '../errors.ts';
import type { Bind, Injectable, ServiceId } from '../surroundings/service.ts';

type Id<Service = unknown> = Inversify.ServiceIdentifier<Service>;

// inversify is some 400 modules, whose loading takes longer than most runs. So it is loaded when it is first needed.
let library: typeof Inversify | undefined;

function inversify(): typeof Inversify {
  // Under Jest, importing `createRequire` gives one that cannot load an ES module.
  return (library ??= process.getBuiltinModule('node:module').createRequire(import.meta.url)(
    'inversify',
  ) as typeof Inversify);
}

/** inversify's `inject`. */
export const inject: typeof Inversify.inject = (...args) => inversify().inject(...args);

/** inversify's `injectable`. */
export const injectable: typeof Inversify.injectable = (...args) => inversify().injectable(...args);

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

/** An object that is made when a member of it is first used, apart from the members that are given. */
function deferred<Real extends object>(make: () => Real, given: Partial<Real> = {}): Real {
  const get = (_: unknown, key: PropertyKey): unknown => {
    if (key in given) return Reflect.get(given, key);
    // An async `services` that returns its last binding is asked for `then`.
    if (key === 'then') return undefined;
    const real = make();
    return (Reflect.get(real, key) as ((...args: unknown[]) => unknown) | undefined)?.bind(real);
  };
  return new Proxy({}, { get }) as Real;
}

export function createInjector(): Injector {
  let container: Inversify.Container | undefined;
  // Most plugins bind only plain values, which need no container. They move into one once anything else does.
  const constants = new Map<ServiceId, unknown>();
  const moved = new Map<ServiceId, object>();

  function open(): Inversify.Container {
    container ??= new (inversify().Container)({ defaultScope: 'Singleton' });
    for (const [id, value] of constants) moved.set(id, container.bind(id as Id).toConstantValue(value));
    constants.clear();
    return container;
  }

  const bind: Bind = <Service>(id: ServiceId<Service>) => {
    const bindNow = (): Inversify.BindToFluentSyntax<Service> => open().bind(id as Id<Service>);
    return deferred(bindNow, {
      toConstantValue(value) {
        if (container || constants.has(id) || value instanceof Promise) return bindNow().toConstantValue(value);
        constants.set(id, value);
        return deferred(() => (open() && moved.get(id)) as Inversify.BindWhenOnFluentSyntax<Service>);
      },
    });
  };

  function get(id: ServiceId, neededBy: string): unknown {
    try {
      return constants.has(id) ? constants.get(id) : open().get(id as Id);
    } catch (error) {
      throw explain(error, id, neededBy);
    }
  }

  return {
    bind,
    get,
    replace(id, service) {
      constants.delete(id);
      if (container?.isBound(id)) container.unbind(id);
      bind(id).toConstantValue(service);
    },
    construct<Instance extends object>(definition: Instance | Injectable<Instance>, neededBy: string): Instance {
      if (typeof definition !== 'function') return definition;
      if (!open().isBound(definition)) bind(definition).toSelf();
      return get(definition, neededBy) as Instance;
    },
  };
}

/** @deprecated Import `inversify` itself. */
export function loadInversify(): Promise<object> {
  return import('inversify');
}
