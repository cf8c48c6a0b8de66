// Wine 8's server uses some objects just after it has freed them, as when one thread closes a pipe
// that another is using. Loaded into that server, this library keeps each block for a while longer.
#include <stddef.h>

void __libc_free(void *block);

static void *kept[1 << 16];
static size_t next;

void free(void *block) {
  if (!block) return;
  __libc_free(kept[next]);
  kept[next] = block;
  next = (next + 1) % (sizeof kept / sizeof *kept);
}
