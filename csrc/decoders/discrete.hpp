#pragma once

#include <memory>
#include <vector>

#include "decoders/restricted.hpp"

namespace crom {

// A network of q alone, with one output for each component of each of some fixed points: the form
// that the autoencoders share.
class DiscreteNetwork {
 public:
  // The last layer reads the last hidden layer's outputs, and then all of q. No activation
  // follows the last `linear_layers`.
  DiscreteNetwork(const std::vector<LayerData>& layers, Activation activation, int linear_layers,
                  int latent_dim);

  int latent_dim() const { return latent_dim_; }
  int64_t outputs() const { return layers_.back().outputs(); }

  // Some of the outputs and their derivatives by q. Either array may be null.
  void evaluate(const double* q, const std::vector<int64_t>& rows, float* value, float* dq) const;

 private:
  // Each row without the zeros at its ends, so that a convolution costs no more than it should.
  class BandedLayer {
   public:
    explicit BandedLayer(const LayerData& layer);
    int64_t outputs() const { return static_cast<int64_t>(bias_.size()); }
    float bias(int64_t row) const { return bias_[row]; }
    float dot(int64_t row, const float* input) const;

   private:
    std::vector<float> weights_, bias_;
    std::vector<int64_t> starts_;
    std::vector<int32_t> first_input_;
  };

  const float* features(const double* q, int rows) const;

  std::vector<BandedLayer> layers_;
  Activation activation_;
  int linear_layers_, latent_dim_, widest_ = 0;
};

class RestrictedDiscreteNetwork final : public RestrictedDecoder {
 public:
  // `rows` holds the network's output for each component of each point.
  RestrictedDiscreteNetwork(std::shared_ptr<const DiscreteNetwork> network,
                            std::vector<int64_t> rows, int space_dim, int components);

  // Gives values and dq only.
  void evaluate(const double* q, const FieldOutputs& out) const override;

 private:
  std::shared_ptr<const DiscreteNetwork> network_;
  std::vector<int64_t> rows_;
};

}  // namespace crom
