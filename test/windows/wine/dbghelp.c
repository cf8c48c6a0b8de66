// Every node.exe loads this library in place of Wine's, and so gets its workarounds.
#include <winsock2.h>
#include <windows.h>

// Wine leaves too little stack to end the process after an overflow, and ends only the thread.
static LONG WINAPI end_on_overflow(EXCEPTION_POINTERS *exception) {
  DWORD code = exception->ExceptionRecord->ExceptionCode;
  if (code == EXCEPTION_STACK_OVERFLOW) TerminateProcess(GetCurrentProcess(), code);
  return EXCEPTION_CONTINUE_SEARCH;
}

// A process with no handler for Ctrl-C ends with code 0 under Wine, and with this code on Windows.
static BOOL WINAPI end_on_key(DWORD key) { ExitProcess(STATUS_CONTROL_C_EXIT); }

// Wine does not know TCP_KEEPALIVE, which fetch sets on each connection.
#define KEEP_ALIVE_DELAY 3
static int(WINAPI *set_option)(SOCKET, int, int, const char *, int);
static int WINAPI set_known_option(SOCKET socket, int level, int name, const char *value, int length) {
  if (level == IPPROTO_TCP && name == KEEP_ALIVE_DELAY) return 0;
  return set_option(socket, level, name, value, length);
}

// Makes the program call another function in place of one that it imports.
static void replace_import(void *old, void *new) {
  char *base = (char *)GetModuleHandleW(NULL);
  IMAGE_NT_HEADERS *headers = (IMAGE_NT_HEADERS *)(base + ((IMAGE_DOS_HEADER *)base)->e_lfanew);
  IMAGE_DATA_DIRECTORY table = headers->OptionalHeader.DataDirectory[IMAGE_DIRECTORY_ENTRY_IAT];
  void **slots = (void **)(base + table.VirtualAddress);
  DWORD protection;
  VirtualProtect(slots, table.Size, PAGE_READWRITE, &protection);
  for (size_t place = 0; place < table.Size / sizeof(void *); place++)
    if (slots[place] == old) slots[place] = new;
  VirtualProtect(slots, table.Size, protection, &protection);
}

BOOL WINAPI DllMain(HINSTANCE library, DWORD reason, void *reserved) {
  WCHAR title[2];
  if (reason != DLL_PROCESS_ATTACH) return TRUE;
  AddVectoredExceptionHandler(1, end_on_overflow);
  SetConsoleCtrlHandler(end_on_key, TRUE);
  set_option = (void *)GetProcAddress(GetModuleHandleW(L"ws2_32.dll"), "setsockopt");
  if (set_option) replace_import(set_option, set_known_option);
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
