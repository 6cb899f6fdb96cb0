#pragma once

#include "decoders/restricted.hpp"
#include "linalg/tall_matrix.hpp"

namespace crom {

// g = basis q + mean. Each matrix holds the basis and then the mean, or one of their derivatives in
// space, with a row for each entry of that output. Those that will not be asked for may be empty.
struct LinearMaps {
  TallMatrix value, dx, laplacian, hessian;
};

class RestrictedBasis final : public RestrictedDecoder {
 public:
  RestrictedBasis(DecoderShape sizes, LinearMaps maps)
      : RestrictedDecoder(sizes), maps_(std::move(maps)) {}

  void evaluate(const double* q, const FieldOutputs& out) const override;
  // All frames are one matrix product.
  void decode(const double* latents, int64_t frames, float* out,
              const Interrupt& interrupted) const override;
  bool stays_finite(const double* latents, int64_t frames) const override;
  bool is_linear() const override { return true; }

  // The outputs that are no derivatives by q, from a factor for each mode and for the mean.
  void combine(const float* factors, const FieldOutputs& out) const;
  const LinearMaps& maps() const { return maps_; }

 private:
  const float* coefficients(const double* latents, int64_t frames) const;

  const LinearMaps maps_;
};

}  // namespace crom
