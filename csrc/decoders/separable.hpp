#pragma once

#include <memory>
#include <vector>

#include "decoders/linear.hpp"

namespace crom {

// A small sine network from q to the coefficients of some modes. It has one input at a time, so
// the lanes hold its neurons. Immutable, so threads may share it.
class CoefficientNetwork {
 public:
  // Each layer is (out, in + 1), with its bias last.
  explicit CoefficientNetwork(std::vector<TallMatrix> layers, int inputs);

  // Rows of `outputs() + 1` numbers, which last until this thread's next call: the coefficients and
  // a 1, and then with `slopes` their derivative by each latent and a 0.
  const float* evaluate(const double* q, bool slopes) const;

  int outputs() const { return static_cast<int>(layers_.back().rows()); }
  const int inputs;

 private:
  const std::vector<TallMatrix> layers_;
  int64_t widest_;
};

// g = basis coefficients(q) + mean.
class RestrictedSeparable final : public RestrictedDecoder {
 public:
  RestrictedSeparable(std::shared_ptr<const CoefficientNetwork> network,
                      std::shared_ptr<const RestrictedBasis> basis);

  void evaluate(const double* q, const FieldOutputs& out) const override;
  // All frames are one matrix product.
  void decode(const double* latents, int64_t frames, float* out,
              const Interrupt& interrupted) const override;
  bool stays_finite(const double* latents, int64_t frames) const override;

 private:
  std::vector<double> coefficients(const double* latents, int64_t frames) const;

  const std::shared_ptr<const CoefficientNetwork> network_;
  const std::shared_ptr<const RestrictedBasis> basis_;
};

}  // namespace crom
