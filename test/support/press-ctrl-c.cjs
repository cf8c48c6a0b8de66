// On Windows, joins the console of the process whose pid is given, and presses Ctrl-C there.
const kernel = require('koffi').load('kernel32.dll');

const calls = [
  ['FreeConsole()'],
  ['AttachConsole(uint32_t)', Number(process.argv[2])],
  // This call makes the script's own process ignore Ctrl-C.
  ['SetConsoleCtrlHandler(void *, int)', null, 1],
  ['GenerateConsoleCtrlEvent(uint32_t, uint32_t)', 0, 0],
];
for (const [prototype, ...args] of calls) {
  if (!kernel.func(`int __stdcall ${prototype}`)(...args)) throw new Error(`${prototype} failed.`);
}
