// Makes a Windows to test in: a Wine prefix with Windows' own Node. All workarounds for Wine's faults
// are in this folder.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const NODE = '22.22.2';
const COMPILER = 'x86_64-w64-mingw32-gcc';
const PACKAGES = {
  cc: ['gcc', 'libc6-dev'],
  wine: ['wine', 'wine64'],
  [COMPILER]: ['gcc-mingw-w64-x86-64-win32'],
};

const run = (program, args, options) =>
  execFileSync(program, args, { stdio: ['ignore', 2, 2], ...options });
const has = (program) => !spawnSync(program, ['--version']).error;
const source = (name) => fileURLToPath(new URL(name, import.meta.url));

export function compile(file, output, flags = []) {
  run(COMPILER, [...flags, '-o', output, file]);
}

/** Gives an installed package the batch file that npx runs. Wine's cmd cannot read the one that npm writes. */
export function linkCommand(modules, name, script) {
  fs.mkdirSync(path.join(modules, '.bin'), { recursive: true });
  fs.writeFileSync(path.join(modules, '.bin', name), '');
  fs.writeFileSync(
    path.join(modules, '.bin', `${name}.cmd`),
    `@node "%~dp0..\\${name}\\${script}" %*\r\n`,
  );
}

/** Sets Wine up in a folder, unless it is there already. */
export function setUpWine(folder) {
  installTools();
  const drive = path.join(folder, 'prefix/drive_c');
  const env = {
    PATH: process.env.PATH,
    HOME: folder,
    LANG: 'C.UTF-8',
    WINEPREFIX: path.dirname(drive),
    WINEDEBUG: '-all',
    // A crash must end its process at once, with no debugger. Wine must fetch no Mono or Gecko.
    WINEDLLOVERRIDES: 'winedbg.exe,mscoree,mshtml=d;dbghelp,taskkill.exe=n',
    WINEPATH: 'C:\\Program Files\\nodejs',
  };
  const nodeFolder = path.join(drive, 'Program Files/nodejs');
  // This listener runs ahead of the one that removes the folder, and ends only the processes of
  // this Wine prefix.
  process.prependListener('exit', () => spawnSync('wineserver', ['-k'], { env }));

  const lateFree = path.join(folder, 'late-free.so');
  run('cc', ['-shared', '-fPIC', '-o', lateFree, source('late-free.c')]);
  fs.mkdirSync(env.WINEPREFIX, { recursive: true });
  // A folder that is kept may still have the server of a run that was killed.
  for (const flag of ['--kill', '--wait']) spawnSync('wineserver', [flag], { env });
  run('wineserver', ['--persistent'], { env: { ...env, LD_PRELOAD: lateFree }, stdio: 'ignore' });

  if (!fs.existsSync(nodeFolder)) {
    run('wine', ['winecfg', '-v', 'win10'], { env });
    fs.cpSync(fetchNode(folder), nodeFolder, { recursive: true });
  }
  const system = path.join(drive, 'windows/system32');
  compile(source('bcryptprimitives.c'), path.join(system, 'bcryptprimitives.dll'), ['-shared']);
  compile(source('dbghelp.c'), path.join(system, 'dbghelp.dll'), ['-shared']);
  compile(source('taskkill.c'), path.join(system, 'taskkill.exe'));

  /** Runs Windows' Node, and resolves with its exit code. `onOutput` gets both of its streams. */
  async function node(
    args,
    cwd,
    variables = {},
    onOutput = (bytes) => process.stderr.write(bytes),
  ) {
    // Node under Wine cannot write to a pipe of Linux's, so its output comes through a file.
    const log = path.join(folder, 'output.log');
    const [writing, reading] = [fs.openSync(log, 'w'), fs.openSync(log, 'r')];
    const read = () => onOutput(fs.readFileSync(reading));
    const timer = setInterval(read, 200);
    const child = spawn('wine', [path.join(nodeFolder, 'node.exe'), ...args], {
      cwd,
      env: { ...env, ...variables },
      stdio: ['ignore', writing, writing],
    });
    const [code] = await once(child, 'exit');
    clearInterval(timer);
    read();
    for (const descriptor of [writing, reading]) fs.closeSync(descriptor);
    return code;
  }

  /** Runs Windows' Node quietly. The `stderr` of its result has both streams, with no colour. */
  async function capture(args, cwd, variables) {
    const chunks = [];
    const status = await node(args, cwd, { NO_COLOR: '1', ...variables }, (it) => chunks.push(it));
    return { status, stderr: Buffer.concat(chunks).toString() };
  }

  const toWindows = (file) => `C:\\${path.relative(drive, file).replaceAll('/', '\\')}`;
  return { drive, node, capture, toWindows };
}

function installTools() {
  const missing = Object.keys(PACKAGES).flatMap((program) =>
    has(program) ? [] : PACKAGES[program],
  );
  if (missing.length === 0) return;
  if (!has('apt-get')) throw new Error(`Install these packages first: ${missing.join(', ')}.`);
  const asRoot = (...words) => run(process.getuid() === 0 ? 'env' : 'sudo', words);
  asRoot('apt-get', 'update');
  asRoot(
    'DEBIAN_FRONTEND=noninteractive',
    'apt-get',
    'install',
    '-y',
    '--no-install-recommends',
    ...missing,
  );
}

/** Gives a folder with node.exe, npm and npx. */
function fetchNode(folder) {
  if (process.env.TEST_WINDOWS_NODE) return process.env.TEST_WINDOWS_NODE;
  if (!has('micromamba')) {
    throw new Error(
      "Windows' Node comes from conda-forge, through micromamba. Install micromamba, or unpack Node's zip " +
        'for Windows and set TEST_WINDOWS_NODE to its folder.',
    );
  }
  const target = path.join(folder, 'node');
  run('micromamba', [
    ...[
      'create',
      '--quiet',
      '--yes',
      '--prefix',
      target,
      '--root-prefix',
      path.join(folder, 'mamba'),
    ],
    ...[
      '--platform',
      'win-64',
      '--override-channels',
      '--channel',
      'conda-forge',
      `nodejs=${NODE}`,
    ],
  ]);
  return target;
}
