/* A reduced model from crom-fast, for C and C++.
 *
 * A call that returns an int gives 0 if it succeeds. Otherwise crom_error tells why not. One model
 * serves one thread at a time, and any number of models may run at once. */
#ifndef CROM_H
#define CROM_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct crom_model crom_model;
typedef enum { CROM_PARAMETER, CROM_INPUT, CROM_OUTPUT } crom_kind;

/* From the file model.bin, whose path is in UTF-8. Null if that fails. */
crom_model* crom_create(const char* path);
void crom_free(crom_model* model);
/* The cause of this thread's last failure. */
const char* crom_error(void);

size_t crom_count(const crom_model* model, crom_kind kind);
/* Null if there are not so many. */
const char* crom_name(const crom_model* model, crom_kind kind, size_t number);
double crom_dt(const crom_model* model);
double crom_time(const crom_model* model);

/* A parameter or an input, until it is set again. One outside its range is run, and not trusted. */
int crom_set(crom_model* model, const char* name, double value);
/* By crom_dt. It allocates nothing. After a failure, the model stays at its last good step. */
int crom_step(crom_model* model);
/* By any duration: each step takes the inputs' means, and results between steps are interpolated.
 */
int crom_advance(crom_model* model, double duration);
/* Back to the time 0, and to the values that it started with. */
int crom_reset(crom_model* model);

/* Writes crom_count(model, CROM_OUTPUT) numbers. A model with no outputs gives its latent vector.
 */
int crom_outputs(crom_model* model, double* outputs);
/* The run's error so far, relative to its field's variation, or NaN if there is no estimate. */
int crom_estimate(crom_model* model, double* error, int* trusted);
/* Writes crom_field_size numbers: for each field its points, each with its components. */
int crom_decode(crom_model* model, float* field);
size_t crom_field_size(const crom_model* model);

/* All that a run goes on from, as crom_state_size numbers. */
size_t crom_state_size(const crom_model* model);
int crom_get_state(crom_model* model, double* state);
int crom_set_state(crom_model* model, const double* state, size_t size);

#ifdef __cplusplus
}
#endif
#endif
