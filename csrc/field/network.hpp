#pragma once

#include <vector>

#include "field/field.hpp"
#include "field/packed_layer.hpp"

namespace crom {

// The neural field g(x, q) = layers([x - origin, q]).
class Network final : public Field {
 public:
  Network(const std::vector<LayerData>& layers, std::vector<double> origin, Activation activation);

  int space_dim() const override { return view_.space_dim; }
  int latent_dim() const override { return view_.latent_dim; }
  int components() const override { return view_.components; }
  const NetworkView& view() const { return view_; }

  void evaluate(const double* q, const FieldQuery& query) const override;

 private:
  const float* first_bias(const double* q) const;
  int64_t passes(const FieldQuery& query) const;

  std::vector<PackedLayer> packed_;
  std::vector<LayerView> layers_, transposed_;
  std::vector<float> first_columns_, last_rows_;
  std::vector<double> origin_;
  int64_t multiply_adds_ = 0;  // for one point's value
  NetworkView view_{};
};

}  // namespace crom
