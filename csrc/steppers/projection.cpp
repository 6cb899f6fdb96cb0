#include "steppers/projection.hpp"

#include <numeric>
#include <optional>

#include "steppers/gauss_newton.hpp"
#include "steppers/newton_matrix.hpp"

namespace crom {
namespace {

// Of a field's size: its rounding in 32 bits, and the step of a finite difference.
constexpr double kFieldRounding = 2e-7, kFieldNudge = 1e-3;

double length_of(const float* values, int64_t count) {
  return std::sqrt(std::inner_product(values, values + count, values, 0.0));
}

// The Jacobians by q that an implicit stepper needs: F of the rate at the samples, and A of its
// projection J⁺ rate. They are kept over steps, for as long as Newton's method converges well.
class RateJacobian {
 public:
  explicit RateJacobian(SampledSystem& system)
      : newton(system.shape.latent_dim),
        system_(system),
        slopes_(system.shape.rows() * system.shape.latent_dim) {}

  // Leaves the system evaluated at q.
  void measure(const double* q, double time) {
    const int64_t rows = system_.shape.rows(), r = system_.shape.latent_dim;
    system_.evaluate(q);
    const double speed = length_of(system_.tangent->jacobian().data(), rows * r);
    const double size = length_of(system_.value.data(), rows) * std::sqrt(r) / speed;
    latent_scale = std::max(size, std::sqrt(std::inner_product(q, q + r, q, 0.0)));
    if (!(latent_scale > 0 && std::isfinite(latent_scale))) latent_scale = 1;
    const double nudge = kFieldNudge * latent_scale;
    newton.measure(q, nudge, [&](const double* at, double* out, int64_t nudged) {
      system_.evaluate(at);
      system_.update(time);
      system_.tangent->solve(system_.rate.data(), out);
      if (nudged >= 0) std::copy_n(system_.rate.begin(), rows, &slopes_[nudged * rows]);
    });
    for (int64_t e = 0; e < rows * r; ++e) {
      slopes_[e] = (slopes_[e] - system_.rate[e % rows]) / static_cast<float>(nudge);
    }
    stiffness = length_of(slopes_.data(), rows * r) / speed;
  }

  // x += h F w
  void add_product(double h, const std::vector<double>& w, float* x) const {
    const int64_t rows = system_.shape.rows();
    for (size_t j = 0; j < w.size(); ++j) {
      const float factor = static_cast<float>(h * w[j]);
      for (int64_t i = 0; i < rows; ++i) x[i] += factor * slopes_[j * rows + i];
    }
  }

  NewtonMatrix newton;
  double latent_scale = 0;  // the change of q that would move the field by its own size
  double stiffness = 0;     // |F| / |J|

 private:
  SampledSystem& system_;
  std::vector<float> slopes_;
};

// An explicit stepper needs none, and a start should not pay for it.
std::optional<RateJacobian> jacobian_for(SampledSystem& system, const Stepper& stepper) {
  if (!stepper.is_implicit()) return std::nullopt;
  return std::make_optional<RateJacobian>(system);
}

// Galerkin's projection onto the tangent space.
class LinearProjection final : public Projection, Ode<double> {
 public:
  LinearProjection(SampledSystem& system, const Stepper& stepper)
      : Ode(system.shape.latent_dim, stepper),
        system_(system),
        slopes_(jacobian_for(system, stepper)),
        first_(size),
        stage_q_(size) {}

  void restart() override {
    if (slopes_) slopes_->newton.forget();
  }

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

  // The stepper has just asked for the rate there, so stage_q_ is that state.
  void linearise(double offset, const double*) override {
    slopes_->measure(stage_q_.data(), time_ + offset);
  }
  void solve_linearised(double h, double* x) override {
    if (!slopes_->newton.is_measured()) linearise(system_.dt, nullptr);
    slopes_->newton.solve(h, x);
  }
  double noise() const override { return kFieldRounding * slopes_->latent_scale; }

  SampledSystem& system_;
  std::optional<RateJacobian> slopes_;
  std::vector<double> first_, stage_q_;
  double time_ = 0;
  const double *q_ = nullptr, *mean_ = nullptr;
  LinearFit fit_{};
};

// Least-squares Petrov-Galerkin (LSPG). Every stage is projected from the step's start.
class GaussNewtonProjection final : public Projection, Ode<float> {
 public:
  GaussNewtonProjection(SampledSystem& system, const Stepper& stepper)
      : Ode(system.shape.rows(), stepper),
        system_(system),
        search_(*system.decoder, system.weights.data()),
        slopes_(jacobian_for(system, stepper)),
        value_(size),
        jacobian_(system.tangent->jacobian()),
        first_(size),
        change_(size),
        stage_q_(system.shape.latent_dim),
        followed_(stage_q_) {}

  void restart() override {
    if (slopes_) slopes_->newton.forget();
  }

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

  void linearise(double offset, const float*) override {
    slopes_->measure(stage_q_.data(), time_ + offset);
  }
  // The Jacobian is F J⁺, so by Woodbury's identity the solution is x + h F (I - h A)⁻¹ J⁺ x.
  void solve_linearised(double h, float* x) override {
    if (!slopes_->newton.is_measured()) linearise(system_.dt, nullptr);
    system_.tangent->solve(x, followed_.data());
    slopes_->newton.solve(h, followed_.data());
    slopes_->add_product(h, followed_, x);
  }
  double noise() const override {
    return kFieldRounding * length_of(value_.data(), size) * (1 + system_.dt * slopes_->stiffness);
  }

  SampledSystem& system_;
  GaussNewton search_;
  std::optional<RateJacobian> slopes_;
  std::vector<float> value_, jacobian_, first_, change_;
  std::vector<double> stage_q_, followed_;
  double time_ = 0;
  const double* q_ = nullptr;
};

// For an equation that steps by itself.
class NoProjection final : public Projection {
 public:
  explicit NoProjection(Equation& equation) : equation_(equation) {}

  Diagnostics step(double time, const double*, bool, double* next_q) override {
    if (!equation_.advance(time, next_q)) next_q[0] = NAN;
    return {};
  }
  void restart() override {}
  void keep_velocity(const double*) override {}

 private:
  Equation& equation_;
};

}  // namespace

std::unique_ptr<Projection> Projection::linear(SampledSystem& system, const Stepper& stepper) {
  if (system.equation->steps_itself()) return std::make_unique<NoProjection>(*system.equation);
  return std::make_unique<LinearProjection>(system, stepper);
}

std::unique_ptr<Projection> Projection::gauss_newton(SampledSystem& system,
                                                     const Stepper& stepper) {
  // On a linear decoder, Gauss-Newton's first iteration is exact, and is the linear projection.
  if (system.decoder->is_linear()) return linear(system, stepper);
  return std::make_unique<GaussNewtonProjection>(system, stepper);
}

}  // namespace crom
