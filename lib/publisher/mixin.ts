import { PUBLISHER_STATICS } from '../subscription/check-listener';
import { equip, globalSubscriptions, subscriptionsOf } from '../subscription/storage';
import { check } from '../support/check';
import { nameOf } from '../support/describe';
import { isFunction, isObject, type Class } from '../support/values';

/** Marks the prototypes of publishers, whichever copy of the package made them. */
export const BRAND = '~events';

/** Whether a value is a publisher, by inheritance or by mixin. */
export const isPublisher = (value: unknown): value is object => isObject(value) && BRAND in value;

const copy = (from: object, to: object, names: PropertyKey[]): void => {
  for (const name of names)
    Object.defineProperty(to, name, Object.getOwnPropertyDescriptor(from, name)!);
};

/** Gives a class or object these methods of `Publisher`, working on the global subscriptions. */
export const shareGlobals = (Publisher: Class, target: object, names: string[]): void => {
  copy(Publisher.prototype, target, names);
  equip(target, target, globalSubscriptions);
};

/** A subclass of `Base` with the methods of `Publisher`. */
export const mixInto = (Base: Class, Publisher: Class): Class => {
  check('The base of Publisher.mixin', Base, [
    (value) => isFunction(value) && isObject(value.prototype),
    'a class',
  ]);
  if (isPublisher(Base.prototype)) return Base;

  const methods = Object.getOwnPropertyNames(Publisher.prototype).filter(
    (name) => name !== 'constructor',
  );
  const refuseClash = (clash: string | undefined): void => {
    if (!clash) return;
    throw new TypeError(
      `Publisher can't be mixed into ${nameOf(Base)}, which has its own member "${clash}". Give the class a Bus field instead: events = new Bus().`,
    );
  };
  refuseClash(
    methods.find((name) => name in Base.prototype) ??
      PUBLISHER_STATICS.find((name) => name in Base),
  );

  let fieldsChecked = false;
  // It needs a name: TypeORM stops looking for inherited columns at a class without one.
  class WithPublisher extends Base {
    constructor(...args: unknown[]) {
      super(...args);
      // Fields show only on an instance.
      if (!fieldsChecked) refuseClash(methods.find((name) => Object.hasOwn(this, name)));
      fieldsChecked = true;
      // Equips it, unless the base's constructor has subscribed already.
      subscriptionsOf(this);
    }
  }
  copy(Publisher.prototype, WithPublisher.prototype, methods);
  shareGlobals(Publisher, WithPublisher, PUBLISHER_STATICS);
  return WithPublisher;
};
