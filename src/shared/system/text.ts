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

/** Lists up to `most` items under a heading. With no items, there is no text. */
export function listOf(heading: string, items: readonly string[], most = Infinity): string {
  const shown =
    items.length > most ? [...items.slice(0, most), `and ${items.length - most} more`] : items;
  return items.length > 0 ? `${heading}\n${indent(printable(shown.join('\n')), 2)}` : '';
}
