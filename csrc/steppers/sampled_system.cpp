#include "steppers/sampled_system.hpp"

#include <stdexcept>

namespace crom {

SampledSystem::SampledSystem(std::shared_ptr<Equation> update,
                             std::shared_ptr<const RestrictedDecoder> samples,
                             std::shared_ptr<const RestrictedDecoder> neighbours, double step,
                             std::vector<double> shares, std::shared_ptr<const FixedJacobian> fixed)
    : equation(std::move(update)),
      decoder(std::move(samples)),
      shape(decoder->shape),
      dt(step),
      weights(std::move(shares)),
      rate(shape.rows()),
      velocity(shape.rows()),
      neighbours_(std::move(neighbours)),
      flux_latent_rate_(shape.latent_dim) {
  const Extent& extent = equation->extent;
  if (!equation->reads(shape, neighbours_->shape)) {
    throw std::invalid_argument("the decoder and the equation do not fit together");
  }
  const Needs& needs = equation->needs;
  tangent = Tangent::of(shape, weights.data(), needs.weak_form, std::move(fixed));
  value.resize(extent.points * extent.components + 1);
  if (needs.dx) dx_.resize(shape.rows() * shape.space_dim);
  if (needs.laplacian) laplacian_.resize(shape.rows());
  if (needs.hessian) hessian_.resize(shape.rows() * shape.space_dim * shape.space_dim);
  if (needs.weak_form) flux_rate_.resize(shape.rows());
}

void SampledSystem::evaluate(const double* q) {
  FieldOutputs out{value.data(), data_or_null(dx_), nullptr, data_or_null(laplacian_),
                   data_or_null(hessian_)};
  tangent->request(out);
  decoder->evaluate(q, out);
  if (neighbours_->shape.points) neighbours_->evaluate(q, {&value[shape.rows()]});
}

// A flux's divergence is known only in weak form, that is, within the span of the Jacobian.
void SampledSystem::update(double time) {
  update_pointwise(time);
  if (!equation->needs.weak_form) return;
  tangent->solve_weakly(equation->flux(), flux_latent_rate_.data());
  tangent->multiply(flux_latent_rate_.data(), flux_rate_.data());
  for (size_t i = 0; i < rate.size(); ++i) rate[i] += flux_rate_[i];
}

FieldState SampledSystem::state(double time) const {
  return {time,
          value.data(),
          velocity.data(),
          data_or_null(dx_),
          data_or_null(laplacian_),
          data_or_null(hessian_),
          decoder->is_linear() ? nullptr : tangent.get()};
}

}  // namespace crom
