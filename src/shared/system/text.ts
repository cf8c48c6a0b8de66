import { stripVTControlCharacters } from 'node:util';

/** Matches each character that XML 1.0 cannot hold, including lone surrogates. */
const NOT_XML = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

/** Makes any text safe for a terminal and for JUnit XML. */
export function printable(text: string): string {
  return stripVTControlCharacters(text).replace(NOT_XML, '\ufffd');
}

export function indent(text: string, width: number): string {
  return text.replace(/^(?=.)/gm, ' '.repeat(width));
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function shorten(items: readonly string[], most: number): string[] {
  return items.length > most
    ? [...items.slice(0, most), `and ${items.length - most} more`]
    : [...items];
}

/** Lists the first ten of some names under a heading. */
export function listOf(heading: string, items: readonly string[]): string {
  return `${heading}\n${indent(printable(shorten(items, 10).join('\n')), 2)}`;
}
