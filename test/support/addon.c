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
#include <dlfcn.h>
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
  return exports;
}
