#include "steppers/tangent.hpp"

#include <algorithm>
#include <numeric>

#include "linalg/tall_matrix.hpp"

namespace crom {
namespace {

// J changes with q, so every solve forms its normal equations anew.
class MovingTangent final : public Tangent {
 public:
  MovingTangent(DecoderShape shape, const double* weights, bool weak_form)
      : Tangent(shape),
        weights_(weights),
        least_squares_(shape.points, shape.components, shape.latent_dim),
        jacobian_(shape.rows() * shape.latent_dim),
        mixed_(weak_form ? jacobian_.size() * shape.space_dim : 0),
        terms_(weak_form ? shape.points * shape.latent_dim : 0),
        no_rate_(weak_form ? shape.rows() : 0),
        load_(shape.latent_dim) {}

  void request(FieldOutputs& out) override {
    out.dq = jacobian_.data();
    if (!mixed_.empty()) out.mixed = mixed_.data();
  }

  LinearFit solve(const float* rate, double* w) override {
    return least_squares_.solve(jacobian_.data(), rate, weights_, w);
  }

  void multiply(const double* w, float* out) override {
    const int r = shape_.latent_dim;
    for (int64_t i = 0; i < shape_.rows(); ++i) {
      out[i] = static_cast<float>(std::inner_product(w, w + r, &jacobian_[i * r], 0.0));
    }
  }

  void solve_weakly(const float* flux, double* w) override {
    flux_terms(flux, terms_.data());
    std::fill(load_.begin(), load_.end(), 0.0);
    const size_t r = load_.size();
    for (int64_t i = 0; i < shape_.points; ++i) {
      for (size_t j = 0; j < r; ++j) load_[j] += weights_[i] * terms_[i * r + j];
    }
    least_squares_.solve(jacobian_.data(), no_rate_.data(), weights_, w, load_.data());
  }

  const std::vector<float>& jacobian() const override { return jacobian_; }

 private:
  const float* mixed() const override { return mixed_.data(); }

  const double* const weights_;
  LeastSquares least_squares_;
  std::vector<float> jacobian_, mixed_, terms_, no_rate_;
  std::vector<double> load_;
};

// A linear decoder's J is a fixed basis: its normal matrix is inverted once, and each solve is one
// product with the transpose.
class FixedTangent final : public Tangent {
 public:
  FixedTangent(DecoderShape shape, std::shared_ptr<const FixedJacobian> fixed)
      : Tangent(shape),
        fixed_(std::move(fixed)),
        basis_(fixed_->basis),
        slopes_(fixed_->slopes),
        factors_(shape_.latent_dim) {}

  void request(FieldOutputs&) override {}
  const std::vector<float>& jacobian() const override { return fixed_->jacobian; }

  LinearFit solve(const float* rate, double* w) override {
    const double explained = solve_with(basis_, rate, w);
    double totals[8] = {};  // independent sums let the compiler vectorise
    const float* const weighted = basis_.rows.data();
    const int64_t rows = shape_.rows(), whole = rows / 8 * 8;
    for (int64_t i = 0; i < whole; i += 8) {
      for (int j = 0; j < 8; ++j) totals[j] += double{weighted[i + j]} * rate[i + j];
    }
    for (int64_t i = whole; i < rows; ++i) totals[i - whole] += double{weighted[i]} * rate[i];
    return {std::accumulate(totals, totals + 8, 0.0), explained};
  }

  void multiply(const double* w, float* out) override {
    std::copy_n(w, factors_.size(), factors_.begin());
    basis_.matrix.multiply(factors_.data(), 1, out);
  }

  void solve_weakly(const float* flux, double* w) override { solve_with(slopes_, flux, w); }

 private:
  // A shared matrix, with this solver's workspace for its transposed product.
  struct Test {
    explicit Test(const FixedJacobian::Weighted& shared)
        : matrix(shared.matrix),
          weights(shared.weights),
          rows(matrix.padded_rows()),
          sums(matrix.partial_sums()) {}

    const TallMatrix& matrix;
    const AlignedVector<float>& weights;
    AlignedVector<float> rows;
    std::vector<double> sums;
  };

  const float* mixed() const override { return fixed_->mixed.data(); }

  // Returns how much of the weighted |b|² the solution removes.
  double solve_with(Test& test, const float* b, double* w) {
    std::transform(test.weights.begin(), test.weights.end(), b, test.rows.begin(),
                   std::multiplies<float>());
    test.matrix.multiply_transposed(test.rows.data(), test.sums.data());
    const int r = shape_.latent_dim;
    std::fill_n(w, r, 0.0);
    const double *column = fixed_->inverse.data(), *sum = test.sums.data(), *const end = sum + r;
    for (; sum + 4 <= end; sum += 4, column += 4 * r) {  // four at once, for fewer passes over w
      const double s[4] = {sum[0], sum[1], sum[2], sum[3]};
      for (int j = 0; j < r; ++j) {
        w[j] += s[0] * column[j] + s[1] * column[r + j] + s[2] * column[2 * r + j] +
                s[3] * column[3 * r + j];
      }
    }
    for (; sum != end; ++sum, column += r) {
      for (int j = 0; j < r; ++j) w[j] += *sum * column[j];
    }
    return std::inner_product(w, w + r, test.sums.data(), 0.0);
  }

  const std::shared_ptr<const FixedJacobian> fixed_;
  Test basis_, slopes_;
  std::vector<float> factors_;
};

FixedJacobian::Weighted weighted(const std::vector<float>& entries, const DecoderShape& shape,
                                 const double* weights) {
  const int64_t rows = static_cast<int64_t>(entries.size()) / shape.latent_dim;
  FixedJacobian::Weighted result{{entries.data(), rows, shape.latent_dim},
                                 AlignedVector<float>(rows)};
  for (int64_t i = 0; i < rows; ++i) {
    result.weights[i] = static_cast<float>(weights[i / (rows / shape.points)]);
  }
  return result;
}

}  // namespace

FixedJacobian::FixedJacobian(const RestrictedDecoder& decoder, const double* weights,
                             bool weak_form) {
  const DecoderShape& shape = decoder.shape;
  const int r = shape.latent_dim;
  jacobian.resize(shape.rows() * r);
  mixed.resize(weak_form ? jacobian.size() * shape.space_dim : 0);
  FieldOutputs out;
  out.dq = jacobian.data(), out.mixed = weak_form ? mixed.data() : nullptr;
  decoder.evaluate(std::vector<double>(r).data(), out);
  basis = weighted(jacobian, shape, weights), slopes = weighted(mixed, shape, weights);
  inverse.resize(static_cast<size_t>(r) * r);
  LeastSquares(shape.points, shape.components, r).invert(jacobian.data(), weights, inverse.data());
}

std::unique_ptr<Tangent> Tangent::of(DecoderShape shape, const double* weights, bool weak_form,
                                     std::shared_ptr<const FixedJacobian> fixed) {
  if (fixed) return std::make_unique<FixedTangent>(shape, std::move(fixed));
  return std::make_unique<MovingTangent>(shape, weights, weak_form);
}

Tangent::Tangent(DecoderShape shape)
    : shape_(shape), followed_(shape.latent_dim), tangential_(shape.rows()) {}

void Tangent::keep_normal_part(float* change) {
  solve(change, followed_.data());
  multiply(followed_.data(), tangential_.data());
  for (size_t i = 0; i < tangential_.size(); ++i) change[i] -= tangential_[i];
}

void Tangent::flux_terms(const float* flux, float* out) const {
  const int r = shape_.latent_dim, entries = shape_.components * shape_.space_dim;
  const float* const slopes = mixed();
  std::fill_n(out, shape_.points * r, 0.0f);
  for (int64_t e = 0; e < shape_.points * entries; ++e) {
    for (int j = 0; j < r; ++j) out[e / entries * r + j] += flux[e] * slopes[e * r + j];
  }
}

}  // namespace crom
