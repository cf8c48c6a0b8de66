// Joins the console of the process whose pid is given, and presses Ctrl-C there. It is for Windows.
const kernel = require('koffi').load('kernel32.dll');

const calls = [
  ['FreeConsole()'],
  ['AttachConsole(uint32_t)', Number(process.argv[2])],
  // This process ignores the key itself.
  ['SetConsoleCtrlHandler(void *, int)', null, 1],
  ['GenerateConsoleCtrlEvent(uint32_t, uint32_t)', 0, 0],
];
for (const [prototype, ...args] of calls) {
  if (!kernel.func(`int __stdcall ${prototype}`)(...args)) throw new Error(`${prototype} failed.`);
}
