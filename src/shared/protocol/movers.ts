// A mover says which parts of a value hold paths. It throws if a value lacks a part that is not marked as optional.
import type { Move, PathUse, TextKind } from './move';

export type Mover<T> = (value: T, move: Move) => T;

/** A mover for each kind of message in a union. */
export type MoversByType<T extends { type: string }> = {
  [Type in T['type']]: Mover<Extract<T, { type: Type }>>;
};

export const unchanged = <T>(value: T): T => value;

export function asPath(use?: PathUse): Mover<string> {
  return (file, move) => move.path(file, use);
}

export function asText(kind?: TextKind): Mover<string> {
  return (text, move) => move.text(text, kind);
}

export function each<T>(mover: Mover<T>): (items: readonly T[], move: Move) => T[] {
  return (items, move) => items.map((item) => mover(item, move));
}

export function optional<T>(mover: Mover<T>): Mover<T | undefined> {
  return (value, move) => value && mover(value, move);
}

/** Moves the named fields of an object, and keeps its other fields. An absent field stays absent. */
export function fields<T>(movers: NoInfer<{ [Key in keyof T]?: Mover<T[Key]> }>): Mover<T> {
  return (value, move) => {
    const moved = { ...value };
    for (const key in movers) {
      const item = movers[key]?.(value[key], move);
      if (item !== undefined) moved[key] = item;
    }
    return moved;
  };
}
