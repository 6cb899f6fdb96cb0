#pragma once

#include "field/view.hpp"

namespace crom {

// A borrowed layer: row-major (outputs, inputs) weights, and a bias.
struct LayerData {
  const float* weights;
  const float* bias;
  int outputs, inputs;
};

// A map from a latent vector to values at points. Immutable, so threads may share it.
class Field {
 public:
  Field() = default;
  Field(const Field&) = delete;
  Field& operator=(const Field&) = delete;
  virtual ~Field() = default;

  virtual int space_dim() const = 0;
  virtual int latent_dim() const = 0;
  virtual int components() const = 0;
  virtual void evaluate(const double* q, const FieldQuery& query) const = 0;
};

}  // namespace crom
