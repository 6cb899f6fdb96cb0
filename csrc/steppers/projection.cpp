#include "steppers/projection.hpp"

#include "steppers/gauss_newton.hpp"

namespace crom {
namespace {

class LinearProjection final : public Projection, Ode<double> {
 public:
  LinearProjection(SampledSystem& system, const Stepper& stepper)
      : Ode(system.shape.latent_dim, stepper), system_(system), first_(size), stage_q_(size) {}

  Diagnostics step(double time, const double* q, bool staged, double* next_q) override {
    time_ = time, q_ = q;
    fit_ = system_.tangent->solve(system_.rate.data(), first_.data());
    mean_ = staged ? mean_rate({time, system_.dt, q, first_.data()}) : first_.data();
    for (int64_t j = 0; j < size; ++j) next_q[j] = q[j] + system_.dt * mean_[j];
    return diagnostics_of(fit_, 1);
  }

  // With this step's Jacobian, not the new q's: that is the velocity which the step really had.
  void keep_velocity(const double*) override {
    system_.tangent->multiply(mean_, system_.velocity.data());
  }

 private:
  void rate(double offset, const double* change, double* out) override {
    for (int64_t j = 0; j < size; ++j) stage_q_[j] = q_[j] + change[j];
    system_.evaluate(stage_q_.data());
    system_.update(time_ + offset);
    fit_ = system_.tangent->solve(system_.rate.data(), out);
  }

  SampledSystem& system_;
  std::vector<double> first_, stage_q_;
  double time_ = 0;
  const double *q_ = nullptr, *mean_ = nullptr;
  LinearFit fit_{};
};

// Every stage is projected from the step's start.
class GaussNewtonProjection final : public Projection, Ode<float> {
 public:
  GaussNewtonProjection(SampledSystem& system, const Stepper& stepper)
      : Ode(system.shape.rows(), stepper),
        system_(system),
        search_(*system.decoder, system.weights.data()),
        value_(size),
        jacobian_(system.tangent->jacobian()),
        first_(size),
        change_(size),
        stage_q_(system.shape.latent_dim) {}

  Diagnostics step(double time, const double* q, bool staged, double* next_q) override {
    time_ = time, q_ = q;
    std::copy_n(system_.value.begin(), size, value_.begin());
    jacobian_ = system_.tangent->jacobian();
    first_ = system_.rate;
    const float* mean =
        staged ? mean_rate({time, system_.dt, value_.data(), first_.data()}) : first_.data();
    for (int64_t i = 0; i < size; ++i) change_[i] = static_cast<float>(system_.dt) * mean[i];
    return diagnostics_of(follow(change_.data(), next_q), system_.dt);
  }

  void keep_velocity(const double* next_q) override {
    float* const velocity = system_.velocity.data();
    system_.decoder->evaluate(next_q, {velocity});
    const float per_time = static_cast<float>(1 / system_.dt);
    for (int64_t i = 0; i < size; ++i) velocity[i] = (velocity[i] - value_[i]) * per_time;
  }

 private:
  LinearFit follow(const float* change, double* q) {
    std::copy_n(q_, stage_q_.size(), q);
    return search_.move(value_.data(), jacobian_.data(), change, q, kStepStopping);
  }

  void rate(double offset, const float* change, float* out) override {
    follow(change, stage_q_.data());
    system_.evaluate(stage_q_.data());
    system_.update(time_ + offset);
    std::copy_n(system_.rate.begin(), size, out);
  }

  SampledSystem& system_;
  GaussNewton search_;
  std::vector<float> value_, jacobian_, first_, change_;
  std::vector<double> stage_q_;
  double time_ = 0;
  const double* q_ = nullptr;
};

}  // namespace

std::unique_ptr<Projection> Projection::linear(SampledSystem& system, const Stepper& stepper) {
  return std::make_unique<LinearProjection>(system, stepper);
}

std::unique_ptr<Projection> Projection::gauss_newton(SampledSystem& system,
                                                     const Stepper& stepper) {
  // On a linear decoder, Gauss-Newton's first iteration is exact, and is the linear projection.
  if (system.decoder->is_linear()) return linear(system, stepper);
  return std::make_unique<GaussNewtonProjection>(system, stepper);
}

}  // namespace crom
