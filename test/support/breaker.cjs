// This file is copied into a test project, whose tests use it to break every function that they can
// reach. Once it has begun, it calls only the functions that it has saved.
const { EventEmitter } = require('node:events');
const { builtinModules } = require('node:module');

const { defineProperty, getOwnPropertyDescriptor } = Reflect;

/** Each of these makes a replacement for a function. */
const FAULTS = [
  (name) =>
    function () {
      // An error's stack would be made by Jest's code, which calls broken functions too.
      throw `The broken ${name} was called.`;
    },
  () => function () {},
  () =>
    function () {
      return '/broken';
    },
  () => undefined,
];

/** Lists the functions of some objects, and of the classes and objects that those hold. */
function listFunctions(roots) {
  const seen = new Set();
  const found = [];
  for (let level = roots, depth = 0; depth < 3; depth++) {
    level = level.flatMap(([path, owner]) => {
      if (Object(owner) !== owner || seen.has(owner)) return [];
      seen.add(owner);
      return Object.getOwnPropertyNames(owner).flatMap((key) => {
        const property = getOwnPropertyDescriptor(owner, key) ?? {};
        const name = `${path}.${key}`;
        if (typeof property.value === 'function' && property.writable)
          found.push({ name, owner, key, property });
        // The modules in Node's cache are Jest's, and are no part of Node. jsdom's private fields lead to the globals again.
        return key === 'constructor' || /^global\._|\._cache$/.test(name)
          ? []
          : [[name, property.value]];
      });
    });
  }
  return found;
}

const coreNames = builtinModules.filter(
  (name) => !/^(_|node:|sys$|wasi$|punycode$|domain$|repl$|trace_events$)/.test(name),
);

/**
 * Plans to break the functions of the core modules and the globals, but for those whose names match `spared`.
 * The seed chooses the fault of each function.
 */
exports.plan = (seed, spared) => {
  // A spy on a method that `process` inherits is a property of `process` itself.
  for (const key of Object.keys(EventEmitter.prototype))
    if (typeof process[key] === 'function') Object.assign(process, { [key]: process[key] });
  const roots = [...coreNames.map((name) => [name, require(name)]), ['global', globalThis]];
  const all = listFunctions(roots).filter(({ name }) => !spared.test(name));
  let state = seed;
  for (const it of all) {
    state = (state * 48271) % 2147483647;
    it.broken = { ...it.property, value: FAULTS[state % FAULTS.length](it.name) };
  }
  const set = (kind) => () => {
    for (let index = 0; index < all.length; index++)
      defineProperty(all[index].owner, all[index].key, all[index][kind]);
  };
  return { count: all.length, breakAll: set('broken'), mend: set('property') };
};
