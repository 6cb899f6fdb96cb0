#pragma once

#include <vector>

#include "field/field.hpp"

namespace crom {

// A network of q alone, with one output for each component of each of some fixed points: the form
// that POD and the autoencoders share. A point's first coordinate is its number.
class DiscreteField final : public Field {
 public:
  // The last layer reads the last hidden layer's outputs, and then all of q. No activation
  // follows the last `linear_layers`.
  DiscreteField(const std::vector<LayerData>& layers, Activation activation, int linear_layers,
                int space_dim, int latent_dim, int components);

  int space_dim() const override { return space_dim_; }
  int latent_dim() const override { return latent_dim_; }
  int components() const override { return components_; }

  // Gives values and dq only.
  void evaluate(const double* q, const FieldQuery& query) const override;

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
  int linear_layers_, space_dim_, latent_dim_, components_, widest_ = 0;
};

}  // namespace crom
