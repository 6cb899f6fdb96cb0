#include "instance/crom.h"

#include <cstdio>

#include "instance/instance.hpp"

struct crom_model : crom::Instance {
  using Instance::Instance;

  size_t first(int kind) const {
    const int64_t firsts[] = {0, parameter_count(), value_count(),
                              static_cast<int64_t>(names().size())};
    return firsts[std::clamp(kind, 0, 3)];
  }
};

namespace {

thread_local char last_error[512];

// Runs `call`, unless one of the pointers is null.
template <class Call, class... Pointers>
int guarded(Call call, Pointers... pointers) noexcept {
  try {
    if ((!pointers || ...)) throw std::invalid_argument("an argument is null");
    return call(), 0;
  } catch (const std::exception& error) {
    std::snprintf(last_error, sizeof last_error, "%s", error.what());
    return 1;
  }
}

}  // namespace

crom_model* crom_create(const char* path) {
  crom_model* model = nullptr;
  guarded([&] { model = new crom_model(path); }, path);
  return model;
}

void crom_free(crom_model* model) { delete model; }
const char* crom_error() { return last_error; }

size_t crom_count(const crom_model* model, crom_kind kind) {
  return model ? model->first(kind + 1) - model->first(kind) : 0;
}

const char* crom_name(const crom_model* model, crom_kind kind, size_t number) {
  return number < crom_count(model, kind) ? model->names()[model->first(kind) + number].c_str()
                                          : nullptr;
}

double crom_dt(const crom_model* model) { return model ? model->dt() : NAN; }
double crom_time(const crom_model* model) { return model ? model->time() : NAN; }

int crom_set(crom_model* model, const char* name, double value) {
  const auto set = [&] {
    const auto first = model->names().begin(), end = first + model->value_count();
    if (const auto found = std::find(first, end, name); found != end)
      return model->set(found - first, value);
    std::string known;
    for (auto each = first; each != end; ++each) known += (known.empty() ? "" : ", ") + *each;
    crom::reject(name, "is no parameter or input. There are: " + (known.empty() ? "none" : known));
  };
  return guarded(set, model, name);
}

int crom_step(crom_model* model) { return crom_advance(model, crom_dt(model)); }
int crom_advance(crom_model* model, double duration) {
  return guarded([&] { model->advance(duration); }, model);
}
int crom_reset(crom_model* model) {
  return guarded([&] { model->reset(); }, model);
}

int crom_outputs(crom_model* model, double* outputs) {
  return guarded([&] { std::copy_n(model->outputs(), crom_count(model, CROM_OUTPUT), outputs); },
                 model, outputs);
}

int crom_estimate(crom_model* model, double* error, int* trusted) {
  return guarded([&] { *error = model->estimate(), *trusted = model->is_trusted(); }, model, error,
                 trusted);
}

int crom_decode(crom_model* model, float* field) {
  return guarded([&] { model->decode(field); }, model, field);
}
size_t crom_field_size(const crom_model* model) { return model ? model->field_size() : 0; }
size_t crom_state_size(const crom_model* model) { return model ? model->state_size() : 0; }
int crom_get_state(crom_model* model, double* state) {
  return guarded([&] { model->save(state); }, model, state);
}

int crom_set_state(crom_model* model, const double* state, size_t size) {
  const auto restore = [&] {
    if (size != model->state_size()) crom::reject("the state", "is another model's");
    model->restore(state);
  };
  return guarded(restore, model, state);
}
