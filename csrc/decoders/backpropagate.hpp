#pragma once

#include <vector>

#include "decoders/view.hpp"

namespace crom {

// Both arrays are row-major (outputs, inputs + 1), with the bias in the last column.
struct TrainedLayer {
  const float* parameters;
  float* gradient;
  int outputs, inputs;
};

// Returns the minibatch's loss, and writes each layer's gradient.
double loss_and_gradients(const std::vector<TrainedLayer>& layers, Activation activation,
                          const Minibatch& batch);

}  // namespace crom
