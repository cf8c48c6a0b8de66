// A native addon that counts its calls, and can crash in each common way.
#include <stdlib.h>

typedef void *value;
typedef value (*body)(void *env, void *info);

#ifdef _WIN32
#include <windows.h>
#define EXPORT __declspec(dllexport)
#define FIND(name) (void *)GetProcAddress(GetModuleHandleA(NULL), name)
// Microsoft's C runtime, which node-gyp uses, aborts in this way. MinGW's exits with code 3.
#define abort() __asm__ volatile("int $0x29" : : "c"(FAST_FAIL_FATAL_APP_EXIT))
#else
#include <assert.h>
#include <dlfcn.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>
#define EXPORT
#define FIND(name) dlsym(dlopen(NULL, RTLD_LAZY), name)
#endif

static int calls;
static volatile int zero;

static value next(void *env, void *info) {
  int (*create)(void *, int, value *) = FIND("napi_create_int32");
  value result;
  create(env, ++calls, &result);
  return result;
}

static value write_to_null(void *env, void *info) { return (*(volatile int *)NULL = 1), NULL; }
static value call_abort(void *env, void *info) { abort(); return NULL; }
static value divide_by_zero(void *env, void *info) { return (zero = (calls + 7) / zero), NULL; }
static value trap(void *env, void *info) { __builtin_trap(); }
static value call_exit(void *env, void *info) { exit(3); }
static value spin(void *env, void *info) { while (!zero); return NULL; }

static value recurse(void *env, void *info) {
  volatile char frame[256] = {0};
  return frame[0] ? NULL : (char *)recurse(env, info) + frame[1];
}

#ifdef __GLIBC__
// The crashes and handlers in this section need glibc.
#include <malloc.h>

// This symbol is the mangled name of node::RegisterSignalHandler.
void _ZN4node21RegisterSignalHandlerEiPFviP9siginfo_tPvEb(int, void *, int);

static char *volatile nowhere;
static void *volatile kept;

static value read_header(void *env, void *info) { return (value)(long)nowhere[12]; }
static value parse(void *env, void *info) { return (char *)read_header(env, info) + zero; }
static value crash_in_libc(void *env, void *info) { return (value)strlen(nowhere); }
static value call_null(void *env, void *info) { return (char *)((body)nowhere)(env, info) + zero; }
static value use_wild_pointer(void *env, void *info) { return *(value *)0xdeadbeefdeadbeef; }
static value fail_assertion(void *env, void *info) { assert(zero); return NULL; }

static value read_past_file(void *env, void *info) {
  volatile char *page = mmap(NULL, 4096, PROT_READ, MAP_SHARED, fileno(tmpfile()), 0);
  return (value)(long)page[0];
}

// glibc notices the broken heap while it holds the lock of that heap.
static value break_heap(void *env, void *info) {
  char *block = malloc(20000);
  kept = malloc(20000);
  *(size_t *)(block + malloc_usable_size(block)) = 1;
  free(kept = block);
  return NULL;
}

static value smash_stack(void *env, void *info) {
  memset(__builtin_frame_address(0), 0x41, 2048);
  return read_header(env, info);
}

static value fatal_error(void *env, void *info) {
  void (*fail)(const char *, size_t, const char *, size_t) = FIND("napi_fatal_error");
  fail("here", 4, "no way on", 9);
  return NULL;
}

static void *work(void *code) { return ((body)code)(NULL, NULL); }

static value on_threads(body code, int count, int waits) {
  pthread_t thread;
  while (count--) pthread_create(&thread, NULL, work, code);
  if (waits) pthread_join(thread, NULL);
  return NULL;
}

static value crash_on_thread(void *env, void *info) { return on_threads(write_to_null, 1, 1); }
static value abort_on_threads(void *env, void *info) { return on_threads(call_abort, 8, 1); }
static value recurse_on_thread(void *env, void *info) { return on_threads(recurse, 1, 1); }
static value break_heap_on_thread(void *env, void *info) { return on_threads(break_heap, 1, 1); }

static value crash_in_cleanup(void *env, void *info) {
  int (*add_hook)(void *, body, void *) = FIND("napi_add_env_cleanup_hook");
  add_hook(env, write_to_null, NULL);
  return NULL;
}

// A library that probes the processor in this way puts the earlier handler back without its flags.
static value probe(void *env, void *info) { return signal(SIGILL, signal(SIGILL, SIG_IGN)), NULL; }

static value reuse_channel(void *env, void *info) {
  dup2(fileno(fopen("data.txt", "a")), 3);
  return write_to_null(env, info);
}

// Exits with 0 as soon as the crash handler has redirected stderr, unless the main thread has been stopped.
static value outlive_thread(void *env, void *info) {
  struct stat before, now;
  fstat(2, &before);
  on_threads(write_to_null, 1, 0);
  do fstat(2, &now);
  while (now.st_ino == before.st_ino);
  _exit(0);
}

// Returns the signal that has ended a copy of this process.
static value crash_in_copy(void *env, void *info) {
  int (*create)(void *, int, value *) = FIND("napi_create_int32");
  int status;
  value result;
  pid_t pid = fork();
  if (pid == 0) write_to_null(env, info);
  waitpid(pid, &status, 0);
  create(env, WTERMSIG(status), &result);
  return result;
}

static struct sigaction previous;
static sigjmp_buf safety;

static void exit_with_42(int signal) { _exit(42); }
static void jump_back(int signal) { siglongjmp(safety, 1); }

static void log_and_pass_on(int signal, siginfo_t *info, void *context) {
  write(2, "own handler\n", 12);
  previous.sa_sigaction(signal, info, context);
}

static value handle_by_exit(void *env, void *info) { return signal(SIGSEGV, exit_with_42), NULL; }

static value handle_behind_node(void *env, void *info) {
  _ZN4node21RegisterSignalHandlerEiPFviP9siginfo_tPvEb(SIGSEGV, exit_with_42, 0);
  return NULL;
}

static value handle_and_pass_on(void *env, void *info) {
  struct sigaction action = {.sa_sigaction = log_and_pass_on, .sa_flags = SA_SIGINFO};
  sigaction(SIGSEGV, &action, &previous);
  return NULL;
}

static value recover(void *env, void *info) {
  struct sigaction action = {.sa_handler = jump_back};
  sigaction(SIGSEGV, &action, &previous);
  if (!sigsetjmp(safety, 1)) write_to_null(env, info);
  sigaction(SIGSEGV, &previous, NULL);
  return NULL;
}
#endif

static void add(void *env, value exports, const char *name, body code) {
  int (*create)(void *, const char *, size_t, body, void *, value *) = FIND("napi_create_function");
  int (*set)(void *, value, const char *, value) = FIND("napi_set_named_property");
  value function;
  create(env, "", 0, code, NULL, &function);
  set(env, exports, name, function);
}

EXPORT value napi_register_module_v1(void *env, value exports) {
  add(env, exports, "next", next);
  add(env, exports, "writeToNull", write_to_null);
  add(env, exports, "abort", call_abort);
  add(env, exports, "divideByZero", divide_by_zero);
  add(env, exports, "trap", trap);
  add(env, exports, "exit", call_exit);
  add(env, exports, "spin", spin);
  add(env, exports, "recurse", recurse);
#ifdef __GLIBC__
  add(env, exports, "parse", parse);
  add(env, exports, "crashInLibc", crash_in_libc);
  add(env, exports, "callNull", call_null);
  add(env, exports, "useWildPointer", use_wild_pointer);
  add(env, exports, "failAssertion", fail_assertion);
  add(env, exports, "readPastFile", read_past_file);
  add(env, exports, "breakHeap", break_heap);
  add(env, exports, "smashStack", smash_stack);
  add(env, exports, "fatalError", fatal_error);
  add(env, exports, "crashOnThread", crash_on_thread);
  add(env, exports, "abortOnThreads", abort_on_threads);
  add(env, exports, "recurseOnThread", recurse_on_thread);
  add(env, exports, "breakHeapOnThread", break_heap_on_thread);
  add(env, exports, "crashInCleanup", crash_in_cleanup);
  add(env, exports, "probe", probe);
  add(env, exports, "reuseChannel", reuse_channel);
  add(env, exports, "outliveThread", outlive_thread);
  add(env, exports, "crashInCopy", crash_in_copy);
  add(env, exports, "handleByExit", handle_by_exit);
  add(env, exports, "handleBehindNode", handle_behind_node);
  add(env, exports, "handleAndPassOn", handle_and_pass_on);
  add(env, exports, "recover", recover);
  if (getenv("CRASH_WHILE_LOADING")) write_to_null(env, NULL);
#endif
  return exports;
}
