#pragma once

#include <memory>
#include <vector>

#include "decoders/packed_layer.hpp"
#include "decoders/restricted.hpp"

namespace crom {

// The neural field g(x, q) = layers([x - origin, q]). Immutable, so threads may share it.
class Network {
 public:
  Network(const std::vector<LayerData>& layers, std::vector<double> origin, Activation activation);
  Network(const Network&) = delete;
  Network& operator=(const Network&) = delete;

  int space_dim() const { return view_.space_dim; }
  int latent_dim() const { return view_.latent_dim; }
  int components() const { return view_.components; }
  const NetworkView& view() const { return view_; }

  void evaluate(const double* q, const FieldQuery& query) const;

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

class RestrictedNetwork : public RestrictedDecoder {
 public:
  // Borrows the points, of which exactly one kind is given.
  RestrictedNetwork(std::shared_ptr<const Network> network, int64_t count, const float* points32,
                    const double* points64);

  void evaluate(const double* q, const FieldOutputs& out) const override;
  void decode(const double* latents, int64_t frames, float* out,
              const Interrupt& interrupted) const override;

 private:
  std::shared_ptr<const Network> network_;
  const float* points32_;
  const double* points64_;
};

}  // namespace crom
