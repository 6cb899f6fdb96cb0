#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <stdexcept>
#include <vector>

#include "decoders/restricted.hpp"

namespace crom {

// g(q, a) = level + exp(a) · the mean of some decoders' g(q).
class RestrictedScaled final : public RestrictedDecoder {
 public:
  using Members = std::vector<std::shared_ptr<const RestrictedDecoder>>;

  // There must be a member, and a level for each component.
  RestrictedScaled(Members members, std::vector<float> level)
      : RestrictedDecoder(with_amplitude(members[0]->shape)),
        members_(std::move(members)),
        level_(std::move(level)) {
    for (const auto& member : members_) {
      const DecoderShape sizes = with_amplitude(member->shape);
      if (sizes.points != shape.points || sizes.space_dim != shape.space_dim ||
          sizes.latent_dim != shape.latent_dim || sizes.components != shape.components) {
        throw std::invalid_argument("the members of a scaled field differ in shape");
      }
    }
  }

  void evaluate(const double* q, const FieldOutputs& out) const override {
    if (out.mixed) throw std::invalid_argument("a scaled field has no mixed derivative");
    const int64_t rows = shape.rows(), r = shape.latent_dim - 1, m = shape.space_dim;
    float* const totals[] = {out.value, out.dx, out.laplacian, out.hessian};
    const int64_t sizes[] = {rows, rows * m, rows, rows * m * m};
    thread_local std::vector<float> parts[4], slopes;
    for (int k = 0; k < 4; ++k) {
      if (totals[k] || !k) parts[k].resize(sizes[k]);
      if (totals[k]) std::fill_n(totals[k], sizes[k], 0.0f);
    }
    if (out.dq) slopes.resize(rows * r), std::fill_n(out.dq, rows * (r + 1), 0.0f);
    const auto part = [&](int k) { return totals[k] ? parts[k].data() : nullptr; };
    const auto factor = static_cast<float>(std::exp(q[r]) / static_cast<double>(members_.size()));
    for (const auto& member : members_) {
      member->evaluate(
          q, {parts[0].data(), part(1), out.dq ? slopes.data() : nullptr, part(2), part(3)});
      for (int k = 0; k < 4; ++k) {
        for (int64_t i = 0; totals[k] && i < sizes[k]; ++i) totals[k][i] += factor * parts[k][i];
      }
      for (int64_t i = 0; out.dq && i < rows; ++i) {
        for (int64_t j = 0; j < r; ++j) out.dq[i * (r + 1) + j] += factor * slopes[i * r + j];
        out.dq[i * (r + 1) + r] += factor * parts[0][i];
      }
    }
    for (int64_t i = 0; out.value && i < rows; ++i) out.value[i] += level_[i % shape.components];
  }

 private:
  static DecoderShape with_amplitude(DecoderShape sizes) { return ++sizes.latent_dim, sizes; }

  const Members members_;
  const std::vector<float> level_;
};

}  // namespace crom
