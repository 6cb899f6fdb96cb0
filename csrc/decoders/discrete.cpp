#include "decoders/discrete.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "parallel/pool.hpp"

namespace crom {
namespace {

// Returns the slope.
float activate(Activation activation, float& z) {
  const bool sine = activation == Activation::kSine;
  const float slope = sine ? std::cos(z) : z > 0 ? 1 : std::exp(z);
  z = sine ? std::sin(z) : z > 0 ? z : slope - 1;
  return slope;
}

}  // namespace

DiscreteNetwork::BandedLayer::BandedLayer(const LayerData& layer)
    : bias_(layer.bias, layer.bias + layer.outputs), starts_{0} {
  for (int64_t row = 0; row < layer.outputs; ++row) {
    const float* const all = layer.weights + row * layer.inputs;
    int first = 0, end = layer.inputs;
    while (first < end && all[first] == 0) ++first;
    while (first < end && all[end - 1] == 0) --end;
    weights_.insert(weights_.end(), all + first, all + end);
    starts_.push_back(static_cast<int64_t>(weights_.size()));
    first_input_.push_back(first);
  }
}

float DiscreteNetwork::BandedLayer::dot(int64_t row, const float* input) const {
  const float* weight = weights_.data() + starts_[row];
  int64_t left = starts_[row + 1] - starts_[row];
  input += first_input_[row];
  float total = 0;
  if (left >= 8) {
    float sums[8] = {};  // independent sums let the compiler vectorise
    for (; left >= 8; left -= 8, weight += 8, input += 8) {
      for (int i = 0; i < 8; ++i) sums[i] += weight[i] * input[i];
    }
    total = std::accumulate(sums, sums + 8, 0.0f);
  }
  return std::inner_product(weight, weight + left, input, total);
}

DiscreteNetwork::DiscreteNetwork(const std::vector<LayerData>& layers, Activation activation,
                                 int linear_layers, int latent_dim)
    : activation_(activation), linear_layers_(linear_layers), latent_dim_(latent_dim) {
  bool valid = !layers.empty() && latent_dim > 0;
  for (size_t l = 0; valid && l < layers.size(); ++l) {
    const bool reads_q = l == 0 || l + 1 == layers.size();
    valid = layers[l].inputs == (l ? layers[l - 1].outputs : 0) + (reads_q ? latent_dim : 0);
    widest_ = std::max(widest_, layers[l].inputs);
    layers_.emplace_back(layers[l]);
  }
  if (!valid) throw std::invalid_argument("the layers' shapes do not fit together");
}

// The last layer's input and then its derivatives by q, as rows of `widest_` floats.
const float* DiscreteNetwork::features(const double* q, int rows) const {
  thread_local std::vector<float> input, output;
  input.resize(static_cast<size_t>(rows) * widest_);
  output.resize(input.size());
  const auto put_q = [&](int64_t at) {
    for (int row = 0; row < rows; ++row) {
      for (int j = 0; j < latent_dim_; ++j) {
        input[row * widest_ + at + j] = row ? j + 1 == row : static_cast<float>(q[j]);
      }
    }
  };
  put_q(0);
  for (size_t l = 0; l + 1 < layers_.size(); ++l) {
    const BandedLayer& layer = layers_[l];
    for (int64_t o = 0; o < layer.outputs(); ++o) {
      float z = layer.bias(o) + layer.dot(o, input.data());
      const float slope = l + linear_layers_ < layers_.size() ? activate(activation_, z) : 1;
      output[o] = z;
      for (int row = 1; row < rows; ++row) {
        output[row * widest_ + o] = slope * layer.dot(o, &input[row * widest_]);
      }
    }
    input.swap(output);
    if (l + 2 == layers_.size()) put_q(layer.outputs());
  }
  return input.data();
}

void DiscreteNetwork::evaluate(const double* q, const std::vector<int64_t>& rows, float* value,
                               float* dq) const {
  const int r = latent_dim_;
  const float* const input = features(q, dq ? 1 + r : 1);
  const BandedLayer& last = layers_.back();
  parallel_ranges(static_cast<int64_t>(rows.size()), 8192, [&](int64_t begin, int64_t end) {
    for (int64_t i = begin; i < end; ++i) {
      if (value) value[i] = last.bias(rows[i]) + last.dot(rows[i], input);
      for (int j = 0; dq && j < r; ++j)
        dq[i * r + j] = last.dot(rows[i], input + (j + 1) * widest_);
    }
  });
}

RestrictedDiscreteNetwork::RestrictedDiscreteNetwork(std::shared_ptr<const DiscreteNetwork> network,
                                                     std::vector<int64_t> rows, int space_dim,
                                                     int components)
    : RestrictedDecoder({static_cast<int64_t>(rows.size()) / components, space_dim,
                         network->latent_dim(), components}),
      network_(std::move(network)),
      rows_(std::move(rows)) {
  const auto unknown = [&](int64_t row) { return row < 0 || row >= network_->outputs(); };
  if (std::any_of(rows_.begin(), rows_.end(), unknown)) throw std::invalid_argument("no such row");
}

void RestrictedDiscreteNetwork::evaluate(const double* q, const FieldOutputs& out) const {
  if (out.dx || out.laplacian || out.hessian || out.mixed) {
    throw std::invalid_argument("a discrete network has no derivatives in space");
  }
  network_->evaluate(q, rows_, out.value, out.dq);
}

}  // namespace crom
