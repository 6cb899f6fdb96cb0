/* example STEPS NAME=VALUE ...   prints the time and the outputs as a CSV table.
 * The variable CROM_MODEL may name another model.bin. variables.txt lists the names. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "crom.h"

static int failure(const char* cause, const char* argument) {
  fprintf(stderr, "error: %s%s\n", cause, argument);
  return 1;
}

static int set(crom_model* model, char* setting) {
  char *const mark = strrchr(setting, '='), *end = NULL;
  const double value = mark ? strtod(mark + 1, &end) : 0;
  if (!mark || end == mark + 1 || *end)
    return failure("a setting is NAME=NUMBER, but one is ", setting);
  *mark = 0;
  return crom_set(model, setting, value) ? failure(crom_error(), "") : 0;
}

static void print_name(const char* name) {
  const char* const quote = strpbrk(name, ",\"") ? "\"" : "";
  printf(",%s", quote);
  for (; *name; ++name) printf(*name == '"' ? "%c\"" : "%c", *name);
  printf("%s", quote);
}

static int run(crom_model* model, long steps, double* outputs) {
  const size_t count = crom_count(model, CROM_OUTPUT);
  double error;
  int trusted;
  printf("time");
  for (size_t i = 0; i < count; ++i) print_name(crom_name(model, CROM_OUTPUT, i));
  printf("\n");
  for (long step = 0; step <= steps; ++step) {
    if ((step && crom_step(model)) || crom_outputs(model, outputs))
      return failure(crom_error(), "");
    printf("%.15g", crom_time(model));
    for (size_t i = 0; i < count; ++i) printf(",%.17g", outputs[i]);
    printf("\n");
  }
  if (crom_estimate(model, &error, &trusted)) return failure(crom_error(), "");
  fprintf(stderr, "%s, with an estimated error of %.9g\n", trusted ? "trusted" : "not trusted",
          error);
  return 0;
}

int main(int count, char** arguments) {
  char* end = NULL;
  const long steps = count > 1 ? strtol(arguments[1], &end, 10) : -1;
  if (steps < 0 || end == arguments[1] || *end)
    return failure("usage: example STEPS NAME=VALUE ...", "");
  crom_model* const model = crom_create(getenv("CROM_MODEL") ? getenv("CROM_MODEL") : MODEL);
  if (!model) return failure(crom_error(), "");
  double* const outputs = malloc(sizeof(double) * crom_count(model, CROM_OUTPUT));
  int failed = outputs ? 0 : failure("out of memory", "");
  for (int i = 2; i < count && !failed; ++i) failed = set(model, arguments[i]);
  if (!failed) failed = run(model, steps, outputs);
  free(outputs);
  crom_free(model);
  return failed;
}
