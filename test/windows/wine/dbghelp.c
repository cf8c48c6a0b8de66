// Every node.exe loads this library in place of Wine's, and so gets its workarounds.
#include <windows.h>

// Wine leaves too little stack to end the process after an overflow, and ends only the thread.
static LONG WINAPI end_on_overflow(EXCEPTION_POINTERS *exception) {
  DWORD code = exception->ExceptionRecord->ExceptionCode;
  if (code == EXCEPTION_STACK_OVERFLOW) TerminateProcess(GetCurrentProcess(), code);
  return EXCEPTION_CONTINUE_SEARCH;
}

// A process with no handler for Ctrl-C ends with code 0 under Wine, and with this code on Windows.
static BOOL WINAPI end_on_key(DWORD key) { ExitProcess(STATUS_CONTROL_C_EXIT); }

BOOL WINAPI DllMain(HINSTANCE library, DWORD reason, void *reserved) {
  WCHAR title[2];
  if (reason != DLL_PROCESS_ATTACH) return TRUE;
  AddVectoredExceptionHandler(1, end_on_overflow);
  SetConsoleCtrlHandler(end_on_key, TRUE);
  // Wine gives a hidden console an empty title, where Windows gives it the program's path. libuv
  // asserts when it reads an empty one.
  if (GetConsoleTitleW(title, 2) == 0) SetConsoleTitleW(L"node");
  return TRUE;
}

// Wine takes seconds to name the frames of the native stack that Node prints as it aborts.
#define FAILS(name) __declspec(dllexport) DWORD64 name(void) { return 0; }
FAILS(StackWalk64)
FAILS(SymCleanup)
FAILS(SymFromAddr)
FAILS(SymFunctionTableAccess64)
FAILS(SymGetLineFromAddr64)
FAILS(SymGetModuleBase64)
FAILS(SymGetOptions)
FAILS(SymGetSearchPathW)
FAILS(SymInitialize)
FAILS(SymSetOptions)
FAILS(SymSetSearchPathW)
FAILS(UnDecorateSymbolName)
