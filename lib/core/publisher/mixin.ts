import {
  brandAsPublisher,
  isPublisher,
  markLibraryClass,
  STORAGE_KEY,
} from '../conventions/brands';
import { core } from '../operations';
import { check, rule } from '../util/checks';
import { nameOf } from '../util/describe';
import { isFunction, isObject, type Class } from '../util/values';
import { supportNodeHelpers } from './node-helpers';

const STATIC_METHODS = ['subscribe', 'unsubscribe', 'on', 'off'];
const INSTANCE_METHODS = [...STATIC_METHODS, 'once', 'listeners', 'broadcast', 'broadcastAsync'];

const CLASS = rule('a class', (value) => isFunction(value) && isObject(value.prototype));

/** A subclass of `Base` with the methods of `Publisher`. */
export function mixInto(Base: Class, Publisher: Class): Class {
  check('The base of Publisher.mixin', Base, CLASS);
  if (isPublisher(Base.prototype)) return Base;
  checkNoClash(Base, INSTANCE_METHODS, (name) => name in Base.prototype);
  checkNoClash(Base, STATIC_METHODS, (name) => name in Base);

  let areFieldsChecked = false;
  // The class needs a name: TypeORM stops looking for inherited columns at a class without one.
  class WithPublisher extends Base {
    constructor(...args: unknown[]) {
      super(...args);
      // The base's fields exist only on an instance, so the first instance is checked for clashes.
      if (!areFieldsChecked) {
        checkNoClash(Base, INSTANCE_METHODS, (name) => Object.hasOwn(this, name));
        areFieldsChecked = true;
      }
      // The storage already exists if the base's constructor has subscribed a listener.
      if (!Object.hasOwn(this, STORAGE_KEY)) core.initStorage(this);
    }
  }

  copyMethods(INSTANCE_METHODS, Publisher.prototype, WithPublisher.prototype);
  copyMethods(STATIC_METHODS, Publisher, WithPublisher);
  brandAsPublisher(WithPublisher.prototype);
  supportNodeHelpers(WithPublisher);
  markLibraryClass(WithPublisher);
  return WithPublisher;
}

function checkNoClash(Base: Class, names: string[], isTaken: (name: string) => boolean): void {
  const clash = names.find(isTaken);
  if (clash === undefined) return;
  throw new TypeError(
    `Publisher can't be mixed into ${nameOf(Base)}, which has its own member "${clash}". ` +
      'Give the class a Bus field instead: events = new Bus().',
  );
}

function copyMethods(names: string[], from: object, to: object): void {
  for (const name of names) {
    Object.defineProperty(to, name, Object.getOwnPropertyDescriptor(from, name)!);
  }
}
