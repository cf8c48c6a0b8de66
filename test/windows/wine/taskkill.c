// Wine's taskkill has no /T. This replacement takes only what tree-kill gives it: /pid <pid> /T /F.
#include <stdlib.h>
#include <windows.h>
#include <tlhelp32.h>

static BOOL kill_tree(DWORD pid) {
  HANDLE snapshot = CreateToolhelp32Snapshot(TH32CS_SNAPPROCESS, 0);
  HANDLE process = OpenProcess(PROCESS_TERMINATE, FALSE, pid);
  PROCESSENTRY32 entry = {sizeof entry};
  if (!process) return FALSE;
  for (BOOL has = Process32First(snapshot, &entry); has; has = Process32Next(snapshot, &entry))
    if (entry.th32ParentProcessID == pid) kill_tree(entry.th32ProcessID);
  return TerminateProcess(process, 1);
}

int main(int count, char **words) {
  return count == 5 && kill_tree(atoi(words[2])) ? 0 : 128;
}
