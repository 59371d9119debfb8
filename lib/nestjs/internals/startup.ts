import { isObject, type Callable, type Class } from '../../core/util/values';
import { nestCore, type Modules } from './container';

// Controls the order in which Nest starts and closes modules, and adds the start-up hooks it lacks.

/** The steps of an application's start for which Nest has no lifecycle hook. */
interface StartHooks {
  /** Awaited before a hybrid application's microservice takes messages. */
  beforeMicroserviceListens(): Promise<void>;
  /** Awaited when a lifecycle hook fails the start. */
  onFailedStart(): Promise<void>;
}

/**
 * A module distance greater than any real depth of imports, but less than that of global modules.
 */
const MAX_IMPORT_DISTANCE = 2 ** 32;

/** Makes a module start before all others, and close after them. */
export function placeOutermost(modules: Modules, moduleClass: Class): void {
  setDistance(modules, moduleClass, Infinity);
}

/** Makes a module start after all others, and close before them. */
export function placeInnermost(modules: Modules, moduleClass: Class): void {
  setDistance(modules, moduleClass, -1);
}

/**
 * Makes a module close just before the global modules, and those that provide any of the tokens.
 */
export function placeBeforeProvidersOf(
  modules: Modules,
  moduleClass: Class,
  injected: unknown[],
): void {
  const tokens = injected.map((each) => (isObject(each) && 'token' in each ? each.token : each));
  const hosts = [...modules.values()].filter(({ providers }) =>
    tokens.some((token) => providers.has(token)),
  );
  const firstToClose = Math.min(MAX_IMPORT_DISTANCE, ...hosts.map(({ distance }) => distance));
  setDistance(modules, moduleClass, firstToClose - 0.5);
}

function setDistance(modules: Modules, moduleClass: Class, distance: number): void {
  for (const module of modules.values()) {
    if (module.metatype === moduleClass) module.distance = distance;
  }
}

const startHooksByApplication = new WeakMap<Modules, StartHooks>();
let areStartMethodsWrapped = false;

/**
 * Makes Nest call these hooks for one application. Nest has no public API for that, so three
 * methods of its classes are patched. The application's own objects are left alone, since any of
 * them may be a Proxy or frozen.
 */
export function addStartHooks(modules: Modules, hooks: StartHooks): void {
  startHooksByApplication.set(modules, hooks);
  if (areStartMethodsWrapped) return;
  areStartMethodsWrapped = true;
  const { NestApplication, NestApplicationContext } = nestCore();
  wrapStartMethod(NestApplicationContext, 'callInitHook', reportFailedStart);
  wrapStartMethod(NestApplicationContext, 'callBootstrapHook', reportFailedStart);
  wrapStartMethod(NestApplication, 'connectMicroservice', delayListening);
}

/**
 * Patches a method of Nest's to pass its result through `transform`, in applications with hooks.
 */
function wrapStartMethod(
  nestClass: Class,
  name: string,
  transform: (result: any, hooks: StartHooks) => unknown,
): void {
  const method: Callable = nestClass.prototype[name];
  nestClass.prototype[name] = function (this: any, ...args: unknown[]): unknown {
    const result = method.apply(this, args);
    const hooks = startHooksByApplication.get(this.container.getModules());
    return hooks === undefined ? result : transform(result, hooks);
  };
}

async function reportFailedStart(starting: Promise<void>, hooks: StartHooks): Promise<void> {
  try {
    await starting;
  } catch (error) {
    await hooks.onFailedStart();
    throw error;
  }
}

function delayListening(microservice: { listen(): Promise<unknown> }, hooks: StartHooks): object {
  const listen = microservice.listen.bind(microservice);
  microservice.listen = () => hooks.beforeMicroserviceListens().then(listen);
  return microservice;
}
