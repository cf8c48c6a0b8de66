// The host program's source is sent over ssh, since this package may not be installed on the host yet.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { OWN_FOLDER } from '../../../shared/system/paths';

export interface Bundle {
  /** A command that any login shell reads alike: it has no `$`, `!`, `%`, backslash or line break. */
  command: string;
  source: Buffer;
}

/** The source of a small loader that runs the bundled modules. A package that only Windows needs is left undefined. */
const LOADER = `(sources, entry) => {
  const { posix } = require('node:path');
  const modules = {};
  const load = (name) => {
    if (modules[name]) return modules[name].exports;
    const module = (modules[name] = { exports: {} });
    const need = (request) => {
      if (request.startsWith('.')) return load(posix.join(name, '..', request));
      return request.startsWith('node:') ? require(request) : undefined;
    };
    new Function('exports', 'require', 'module', sources[name])(module.exports, need, module);
    return module.exports;
  };
  load(entry);
}`;

export function bundleProgram(): Bundle {
  const source = Buffer.from(bundle('host/program/main'));
  const start = `const i=process.stdin;i.on('readable',function r(){const b=i.read(${source.length});if(b){i.off('readable',r);eval(String(b))}})`;
  return { command: `node -e "${start}"`, source };
}

export function bundle(entry: string): string {
  const sources = new Map([[entry, read(entry)]]);
  // The loop also visits the modules that it adds to the map.
  for (const [name, text] of sources) {
    for (const [, request = ''] of text.matchAll(/\brequire\("(\.[^"]*)"\)/g)) {
      const needed = path.posix.join(name, '..', request);
      if (!sources.has(needed)) sources.set(needed, read(needed));
    }
  }
  return `(${LOADER})(${JSON.stringify(Object.fromEntries(sources))}, '${entry}')`;
}

function read(name: string): string {
  return readFileSync(path.join(OWN_FOLDER, `${name}.js`), 'utf8');
}
