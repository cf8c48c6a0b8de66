import type * as Inspector from 'node:inspector';
import { isMock } from '../../shared/jest/internals';
import { during, patch } from '../../shared/system/patch';
import { isArrayBufferView, isMap, isProxy, isSet } from '../../shared/system/unmocked';

type Parts = Map<string, unknown>;
type Post = (method: string, parameters: object) => never;

type Property = Inspector.Runtime.InternalPropertyDescriptor;

const BOX = 'jest-isolated.box';
/** Matches the fields that V8 hides from code and that can hold a program's data. */
const HIDDEN = /^#|^\[\[(Scopes|TargetFunction|BoundThis|BoundArgs|PromiseResult|Target)\]\]$/;
const MOST_PARTS = 100;

/**
 * Reads the parts of values without running any of their code. Through the inspector, those include the variables that a
 * function has captured, private fields and a promise's value. The session is within this thread, and opens no port.
 */
export class PartReader {
  readonly #known = new Map<unknown, Parts>();
  /** The object through which values pass to and from the inspector. */
  readonly #box: { value?: unknown } = {};
  #session?: Inspector.Session;
  #boxId?: string;

  partsOf(value: unknown): Parts {
    if (Object(value) !== value || isArrayBufferView(value)) return new Map();
    const parts = this.#known.get(value) ?? new Map(this.#read(value as object));
    this.#known.set(value, parts);
    return parts;
  }

  close(): void {
    this.#session?.disconnect();
  }

  #read(value: object): [string, unknown][] {
    try {
      if (isProxy(value)) return this.#readHidden(value);
      if (isMap(value)) return visibleParts([...Map.prototype.values.call(value)]);
      if (isSet(value)) return visibleParts([...Set.prototype.values.call(value)]);
      if (typeof value === 'function') {
        // A Jest mock keeps its implementation in a WeakMap, which only its own method can read.
        if (!isMock(value)) return this.#readHidden(value);
        const { getMockImplementation } = Object.fromEntries(visibleParts(value));
        return [['implementation', (getMockImplementation as () => unknown)()]];
      }
      const prototype: unknown = Object.getPrototypeOf(value);
      const isPlain = Array.isArray(value) || !prototype || !Object.getPrototypeOf(prototype);
      return [...visibleParts(value), ...(isPlain ? [] : this.#readHidden(value))];
    } catch {
      // A value has no parts if it cannot be read, or needs an inspector that this Node lacks or forbids.
      return [];
    }
  }

  #readHidden(value: object): [string, unknown][] {
    const { result } = this.#callOnBox('function () { return this.value; }', value);
    const found: Partial<Record<'internalProperties' | 'privateProperties', Property[]>> =
      this.#post('Runtime.getProperties', { objectId: result.objectId, ownProperties: true });
    const fields = [...(found.internalProperties ?? []), ...(found.privateProperties ?? [])].filter(
      (it) => it.value && HIDDEN.test(it.name),
    );
    const given = fields.map((it) => it.value);
    this.#callOnBox('function (...values) { this.value = values; }', undefined, given);
    const values = this.#box.value as unknown[];
    return fields.flatMap(({ name }, place): [string, unknown][] =>
      name === '[[Scopes]]' ? variablesOf(values[place]) : [[name, values[place]]],
    );
  }

  #callOnBox(
    functionDeclaration: string,
    value: unknown,
    given: unknown[] = [],
  ): Inspector.Runtime.CallFunctionOnReturnType {
    this.#box.value = value;
    const objectId = (this.#boxId ??= this.#connect());
    return this.#post('Runtime.callFunctionOn', {
      objectId,
      functionDeclaration,
      arguments: given,
    });
  }

  #connect(): string | undefined {
    this.#session = new (module.require('node:inspector') as typeof Inspector).Session();
    this.#session.connect();
    const request = { expression: `globalThis['${BOX}']` };
    const found: Inspector.Runtime.EvaluateReturnType = during(
      [patch(globalThis, BOX, this.#box)],
      () => this.#post('Runtime.evaluate', request),
    );
    return found.result.objectId;
  }

  /** Sends a request to the inspector, which answers before the call returns. */
  readonly #post: Post = (method, parameters) => {
    let answer: unknown;
    this.#session?.post(method, parameters, (_error, given) => (answer = given));
    return answer as never;
  };
}

export function withReader<T>(use: (reader: PartReader) => T): T {
  const reader = new PartReader();
  try {
    return use(reader);
  } finally {
    reader.close();
  }
}

function visibleParts(value: object): [string, unknown][] {
  return Reflect.ownKeys(value)
    .slice(0, MOST_PARTS)
    .map((key) => [String(key), Reflect.getOwnPropertyDescriptor(value, key)?.value]);
}

/** Lists the variables of a function's scopes, the outermost first, so that an inner variable hides an outer one. */
function variablesOf(scopes: unknown): [string, unknown][] {
  return Array.from(scopes as ArrayLike<{ description: string; object: object }>)
    .filter(({ description }) => description !== 'Global')
    .reverse()
    .flatMap(({ object }) => Object.entries(object));
}
