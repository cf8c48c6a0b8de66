// An addon whose load does what the variable ADDON_DOES names, with a thread or at exit.
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t never = PTHREAD_COND_INITIALIZER;

static void *crash_later(void *unused) {
  usleep(1200 * 1000);
  *(volatile int *)16 = 1;
  return NULL;
}

static void *idle(void *unused) {
  pthread_mutex_lock(&mutex);
  for (;;) pthread_cond_wait(&never, &mutex);
}

static void hang(void) { idle(NULL); }

void *napi_register_module_v1(void *env, void *exports) {
  const char *action = getenv("ADDON_DOES");
  pthread_t thread;
  if (!strcmp(action, "crash later")) pthread_create(&thread, NULL, crash_later, NULL);
  if (!strcmp(action, "idle")) pthread_create(&thread, NULL, idle, NULL);
  if (!strcmp(action, "hang at exit")) atexit(hang);
  return exports;
}
