#pragma once

#include <memory>
#include <vector>

#include "decoders/linear.hpp"
#include "expressions/program.hpp"

namespace crom {

// From q to the coefficients of some modes. Immutable, so threads may share it.
class CoefficientNetwork {
 public:
  CoefficientNetwork(int64_t input_count, int64_t output_count)
      : inputs(static_cast<int>(input_count)), outputs(static_cast<int>(output_count)) {}
  virtual ~CoefficientNetwork() = default;

  // Rows of `outputs + 1` numbers, which last until this thread's next call: the coefficients and
  // a 1, and then with `slopes` their derivative by each latent and a 0.
  virtual const float* evaluate(const double* q, bool slopes) const = 0;

  const int inputs, outputs;
};

// It has one input at a time, so the lanes hold its neurons.
class SineCoefficients final : public CoefficientNetwork {
 public:
  // Each layer is (out, in + 1), with its bias last.
  explicit SineCoefficients(std::vector<TallMatrix> layers);
  const float* evaluate(const double* q, bool slopes) const override;

 private:
  const std::vector<TallMatrix> layers_;
  int64_t widest_;
};

// A program of a 1 and q, in 64 bits.
class ProgramCoefficients final : public CoefficientNetwork {
 public:
  explicit ProgramCoefficients(Program program)
      : CoefficientNetwork(program.inputs - 1, program.outputs), program_(std::move(program)) {}
  const float* evaluate(const double* q, bool slopes) const override;

 private:
  const Program program_;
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
