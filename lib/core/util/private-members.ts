import { isFunction, sourceOf } from './values';

// Reflection can't see private members, so this file searches a class's source for them: as
// `#name`, in a WeakMap, or as a compiler has rewritten them. docs/reference/limits.md says what
// this misses.

/** The private members that were found in a class's own source. */
export interface PrivateMembers {
  /** The names by which the source refers to its private state. */
  readonly fields: readonly string[];
  /**
   * Whether the class has private methods. They hold no state, but only a real instance can call
   * them.
   */
  readonly hasMethods: boolean;
}

interface Member {
  readonly name: string;
  readonly isMethod: boolean;
}

const PRIVATE_NAME = /\bthis\.(#[\w$]+)/g;
const MAP_READ = /([\w$]+)\.get\(this\s*\)/g;
const MAP_WRITE = /([\w$]+)\.set\(this\s*,/g;
/** A call of a helper of TypeScript's, esbuild's, Babel's or SWC's. */
const HELPER_CALL =
  /(__private[A-Z]\w+|_class_?[pP]rivate\w+)(?:\.?_)?\)?\(this, ?([\w$]+)(, ?"m")?/g;
/** A call of a function with a minified name, with `this` and such a name in either order. */
const MINIFIED_CALL = /(?<![\w$.])([\w$]{1,3})\((?:this,([\w$]{1,3})|([\w$]{1,3}),this)[,)]/g;
const STRING_LITERAL = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/g;

const membersByClass = new WeakMap<object, PrivateMembers>();

/** The private members of a class, without those that it inherits. */
export function privateMembersOf(type: unknown): PrivateMembers {
  if (!isFunction(type)) return findPrivateMembers('');
  if (!membersByClass.has(type)) membersByClass.set(type, findPrivateMembers(sourceOf(type)));
  return membersByClass.get(type)!;
}

function findPrivateMembers(source: string): PrivateMembers {
  const members = [
    findNativeMembers,
    findWeakMapMembers,
    findCompiledMembers,
    findMinifiedMembers,
  ].flatMap((find) => find(source));
  const methods = new Set(members.filter(({ isMethod }) => isMethod).map(({ name }) => name));
  const names = new Set(members.map(({ name }) => name));
  return { fields: [...names].filter((name) => !methods.has(name)), hasMethods: methods.size > 0 };
}

function findNativeMembers(source: string): Member[] {
  const names = [...source.matchAll(PRIVATE_NAME)].map(([, name]) => name);
  return names
    .filter((name) => !sourceMatches(source, String.raw`\bstatic\s+(\w+\s+)?NAME`, name))
    .map((name) => ({ name, isMethod: sourceMatches(source, String.raw`(?<!\.)NAME\s*\(`, name) }));
}

// The number of arguments distinguishes a WeakMap's methods from lodash's `get(this, path)` and
// `set(this, path, value)`.
function findWeakMapMembers(source: string): Member[] {
  const writes = [...source.matchAll(MAP_WRITE)].filter(({ 0: start, index }) =>
    isLastArgument(source.slice(index + start.length)),
  );
  return [...source.matchAll(MAP_READ), ...writes].map(([, name]) => ({ name, isMethod: false }));
}

function findCompiledMembers(source: string): Member[] {
  return [...source.matchAll(HELPER_CALL)].map(([, helper, name, methodMark]) => ({
    name,
    isMethod: methodMark !== undefined || /method/i.test(helper),
  }));
}

/**
 * Finds private members in minified code, where the compiler's helpers have lost their names. A
 * member is then a name that the class only ever passes, along with an instance, to two or more
 * functions: one adds the member, and another uses it.
 */
function findMinifiedMembers(source: string): Member[] {
  const calls = [...source.matchAll(MINIFIED_CALL)].map(([, helper, second, first]) => ({
    helper,
    name: second ?? first,
  }));
  return [...new Set(calls.map(({ name }) => name))].flatMap((name) => {
    const helpers = new Set(calls.filter((call) => call.name === name).map(({ helper }) => helper));
    const isTypeScriptMethod = sourceMatches(source, String.raw`\(this,NAME,"m"`, name);
    if (isTypeScriptMethod) return { name, isMethod: true };
    if (helpers.size < 2 || isUsedOtherwise(source, name, helpers)) return [];
    return {
      name,
      isMethod: sourceMatches(source, String.raw`\(this,NAME,[\w$]+\)\.call\(`, name),
    };
  });
}

function isUsedOtherwise(source: string, name: string, helpers: Set<string>): boolean {
  const anyHelper = [...helpers].map(escapeForRegExp).join('|');
  const helperCalls = patternFor(String.raw`(?<![\w$.])(${anyHelper})\(([\w$]+,)?NAME`, name);
  const rest = source.replace(STRING_LITERAL, '').replace(helperCalls, '(');
  return sourceMatches(rest, String.raw`(?<![\w$.])NAME`, name);
}

/** Whether the argument that the text starts with is the last of its call. */
function isLastArgument(text: string): boolean {
  let depth = 0;
  for (const [mark] of text.replace(STRING_LITERAL, '""').matchAll(/[([{}\])]|,(?!\s*\))/g)) {
    if (mark === ',' && depth === 0) return false;
    if ('([{'.includes(mark)) depth++;
    if (')]}'.includes(mark)) depth--;
    if (depth < 0) return true;
  }
  return false;
}

function sourceMatches(source: string, template: string, name: string): boolean {
  return patternFor(template, name).test(source);
}

/** Builds a regular expression from a template, in which `NAME` matches that whole identifier. */
function patternFor(template: string, name: string): RegExp {
  const wholeName = String.raw`${escapeForRegExp(name)}(?![\w$])`;
  return new RegExp(template.split('NAME').join(wholeName), 'g');
}

function escapeForRegExp(name: string): string {
  return name.replaceAll('$', '\\$&');
}
