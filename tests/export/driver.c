/* Uses all of crom.h on the model that CROM_MODEL names, and prints its last field. */
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "crom.h"

#define CHECK(holds) \
  ((holds) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, crom_error()), exit(1)))

int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void*, size_t),
                                              void (*)(const volatile void*));

static _Thread_local long allocations;
static void count(const volatile void* place, size_t size) { allocations += place || size; }
static void ignore(const volatile void* place) { (void)place; }

static void* field_after_steps(void* size) {
  crom_model* const model = crom_create(getenv("CROM_MODEL"));
  CHECK(model);
  const size_t states = crom_state_size(model), bytes = sizeof(float) * crom_field_size(model);
  double *const state = malloc(sizeof(double) * states), error, outputs[512];
  float *const field = malloc(bytes), *const again = malloc(bytes);
  int trusted;
  const long before = allocations;
  for (int step = 0; step < 10; ++step) {
    if (step == 4) CHECK(!crom_get_state(model, state));
    CHECK(!crom_step(model) && !crom_outputs(model, outputs) &&
          !crom_estimate(model, &error, &trusted));
  }
  CHECK(before && allocations == before);
  CHECK(!crom_decode(model, field) && !crom_reset(model) && crom_time(model) == 0);
  CHECK(crom_set_state(model, state, states - 1) && crom_set(model, "unknown", 1) &&
        crom_advance(model, NAN));
  CHECK(crom_step(NULL) && !crom_create("missing.bin") && strstr(crom_error(), "missing.bin"));
  CHECK(!crom_set_state(model, state, states));
  for (int step = 0; step < 24; ++step) CHECK(!crom_advance(model, crom_dt(model) / 4));
  CHECK(!crom_decode(model, again) && !memcmp(field, again, bytes));
  *(size_t*)size = bytes;
  free(state), free(again), crom_free(model);
  return field;
}

int main(void) {
  pthread_t threads[2];
  size_t bytes[2];
  void* fields[2];
  CHECK(__sanitizer_install_malloc_and_free_hooks(count, ignore));
  for (int i = 0; i < 2; ++i)
    CHECK(!pthread_create(threads + i, NULL, field_after_steps, bytes + i));
  for (int i = 0; i < 2; ++i) CHECK(!pthread_join(threads[i], fields + i));
  CHECK(!memcmp(fields[0], fields[1], bytes[0]) && fwrite(fields[0], bytes[0], 1, stdout));
  free(fields[0]), free(fields[1]);
  return 0;
}
