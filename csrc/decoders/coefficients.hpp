#pragma once

#include <memory>
#include <stdexcept>

#include "decoders/restricted.hpp"
#include "linalg/tall_matrix.hpp"

namespace crom {

// A decoder's coefficients in some basis, which are a linear map of its values at a few points.
class Coefficients final : public RestrictedDecoder {
 public:
  // `map` is row-major (count, the decoder's rows), and applies to the values less `mean`.
  Coefficients(std::shared_ptr<const RestrictedDecoder> decoder, const float* map, int64_t count,
               std::vector<float> mean)
      : RestrictedDecoder({count, 1, decoder->shape.latent_dim, 1}),
        decoder_(std::move(decoder)),
        mean_(std::move(mean)),
        map_(map, count, static_cast<int>(mean_.size())) {
    if (static_cast<int64_t>(mean_.size()) != decoder_->shape.rows()) {
      throw std::invalid_argument("the map does not fit the decoder");
    }
  }

  // Gives values and dq only.
  void evaluate(const double* q, const FieldOutputs& out) const override {
    thread_local std::vector<float> work;
    const int64_t rows = decoder_->shape.rows(), r = shape.latent_dim, count = shape.points;
    work.resize(rows * (r + 1) + count);
    float *const values = work.data(), *const jacobian = values + rows;
    float* const mapped = jacobian + rows * r;
    decoder_->evaluate(q, {values, nullptr, out.dq ? jacobian : nullptr});
    for (int64_t i = 0; i < rows; ++i) values[i] -= mean_[i];
    if (out.value) map_.multiply(values, 1, out.value);
    for (int64_t j = 0; out.dq && j < r; ++j) {
      for (int64_t i = 0; i < rows; ++i) values[i] = jacobian[i * r + j];
      map_.multiply(values, 1, mapped);
      for (int64_t i = 0; i < count; ++i) out.dq[i * r + j] = mapped[i];
    }
  }

 private:
  const std::shared_ptr<const RestrictedDecoder> decoder_;
  const std::vector<float> mean_;
  const TallMatrix map_;
};

}  // namespace crom
