#pragma once

#include <memory>
#include <stdexcept>
#include <vector>

#include "decoders/restricted.hpp"
#include "linalg/rigid.hpp"

namespace crom {

// The displacement shift + R (arm + w(z)) - arm, for q = (shift, the rotation vector of R, z).
class RestrictedFloating final : public RestrictedDecoder {
 public:
  // `deformation` is w, and `arms` (points, 3) are measured from the centre of the rotation.
  RestrictedFloating(std::shared_ptr<const RestrictedDecoder> deformation, std::vector<float> arms)
      : RestrictedDecoder({deformation->shape.points, 3, 6 + deformation->shape.latent_dim, 3}),
        deformation_(std::move(deformation)),
        arms_(std::move(arms)) {
    if (deformation_->shape.space_dim != 3 || deformation_->shape.components != 3) {
      throw std::invalid_argument("a floating frame needs three dimensions and components");
    }
  }

  void evaluate(const double* q, const FieldOutputs& out) const override {
    if (out.mixed) throw std::invalid_argument("a floating field has no mixed derivative");
    thread_local std::vector<float> values, slopes;
    values.resize(shape.rows());
    if (out.dq) slopes.resize(shape.rows() * (shape.latent_dim - 6));
    deformation_->evaluate(q + 6, {values.data(), out.dx, out.dq ? slopes.data() : nullptr,
                                   out.laplacian, out.hessian});
    const Matrix3 rotation = rotation_by(Triple::of(q + 3)), turn = rotation - Matrix3::diagonal(1);
    for (int64_t i = 0; i < shape.points; ++i) {
      const Triple w = Triple::of(&values[3 * i]), arm = Triple::of(&arms_[3 * i]);
      if (out.value) (Triple::of(q) + w + turn * (arm + w)).store(out.value + 3 * i);
      if (out.dq) write_jacobian(q, rotation, arm + w, i, slopes.data(), out.dq);
      if (out.laplacian) rotate(rotation, out.laplacian + 3 * i, 1);
      if (out.hessian) rotate(rotation, out.hessian + 27 * i, 9);
      if (!out.dx) continue;
      const Matrix3 slope = turn + rotation * Matrix3::of(out.dx + 9 * i);
      for (int c = 0; c < 3; ++c) slope[c].store(out.dx + 9 * i + 3 * c);
    }
  }

 private:
  // `rows` is (3, count).
  static void rotate(const Matrix3& rotation, float* rows, int count) {
    for (int k = 0; k < count; ++k) {
      const Triple turned = rotation * Triple{{rows[k], rows[count + k], rows[2 * count + k]}};
      for (int c = 0; c < 3; ++c) rows[c * count + k] = static_cast<float>(turned[c]);
    }
  }

  // From a change of the rotation vector to the turn that it makes, in the body's axes.
  static Matrix3 right_jacobian(Triple vector) {
    const double angle = std::max(norm(vector), 1e-4);
    const Matrix3 k = Matrix3::crossing(1 / angle * vector);
    return Matrix3::diagonal(1) - (1 - std::cos(angle)) / angle * k +
           (1 - std::sin(angle) / angle) * (k * k);
  }

  void write_jacobian(const double* q, const Matrix3& rotation, Triple place, int64_t point,
                      const float* slopes, float* dq) const {
    const int r = shape.latent_dim;
    const Matrix3 by_turn = Matrix3::crossing(-1 * place) * right_jacobian(Triple::of(q + 3));
    float* const rows = dq + 3 * point * r;
    for (int c = 0; c < 3; ++c) {
      rotation.transposed()[c].store(rows + c * r), by_turn[c].store(rows + c * r + 3);
      std::copy_n(slopes + (3 * point + c) * (r - 6), r - 6, rows + c * r + 6);
    }
    rotate(rotation, rows, r);
  }

  const std::shared_ptr<const RestrictedDecoder> deformation_;
  const std::vector<float> arms_;
};

}  // namespace crom
