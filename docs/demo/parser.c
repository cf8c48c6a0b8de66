// A native addon with a bug: it does not check that a header was found before it reads it.
#include <stddef.h>

// These few declarations stand in for node_api.h, so that the demo builds with no headers of Node's.
typedef void *value;
int napi_get_cb_info(void *env, void *info, size_t *count, value *args, value *self, void **data);
int napi_get_buffer_info(void *env, value buffer, void **bytes, size_t *length);
int napi_create_int32(void *env, int number, value *result);
int napi_create_function(void *env, const char *name, size_t length, void *code, void *data, value *result);
int napi_set_named_property(void *env, value object, const char *name, value property);

struct header {
  char magic[12];
  int version;
};

static int read_header(void *bytes, size_t length) {
  struct header *header = length >= sizeof *header ? bytes : NULL;
  return header->version;
}

static value parse(void *env, void *info) {
  size_t count = 1, length;
  value buffer, result;
  void *bytes;
  napi_get_cb_info(env, info, &count, &buffer, NULL, NULL);
  napi_get_buffer_info(env, buffer, &bytes, &length);
  napi_create_int32(env, read_header(bytes, length), &result);
  return result;
}

value napi_register_module_v1(void *env, value exports) {
  value function;
  napi_create_function(env, "parse", 5, parse, NULL, &function);
  napi_set_named_property(env, exports, "parse", function);
  return exports;
}
