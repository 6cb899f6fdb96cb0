#include "instance/package.hpp"
#include "instance/run.hpp"
#include "problems/floating_body.hpp"
#include "steppers/gauss_newton.hpp"

namespace crom {
namespace {

// A grip's inputs are its shift and its rotation vector.
constexpr int64_t kPoseInputs = 6;

// The q that fits the initial state, and the root mean square that it misses.
struct FittedStart {
  std::vector<double> q;
  double miss = 0;
};

// A network's, by Gauss-Newton from the nearest of some that are known.
FittedStart searched_start(const Table& table, int64_t r, double change) {
  const auto decoder = load_decoder(table.part("decoder"));
  const int64_t n = decoder->shape.points, d = decoder->shape.components;
  const auto changes = table.read<double>("changes", {kAny});
  if (!changes.size || decoder->shape.latent_dim != r) reject("start", "does not fit the form");
  const auto latents = table.read<double>("q", {changes.size, r});
  const auto values = table.read<double>("values", {2, n, d}),
             weights = table.read<double>("weights", {n});
  const auto nearer = [&](double a, double b) {
    return std::abs(a - change) < std::abs(b - change);
  };
  const int64_t nearest =
      std::min_element(changes.data(), changes.data() + changes.size, nearer) - changes.data();
  FittedStart start{{latents.data() + nearest * r, latents.data() + (nearest + 1) * r}};
  std::vector<float> target(n * d), found(n * d);
  for (int64_t i = 0; i < n * d; ++i)
    target[i] = static_cast<float>(values[i] + change * values[n * d + i]);
  GaussNewton(*decoder, weights.data()).fit(target.data(), start.q.data(), {kFitIterations, 1e-6});
  decoder->evaluate(start.q.data(), {found.data()});
  for (int64_t i = 0; i < n * d; ++i)
    start.miss += weights[i / d] * std::pow(found[i] - target[i], 2);
  start.miss = std::sqrt(start.miss);
  return start;
}

// `change` is that of the one parameter that the start depends on.
FittedStart fitted_start(const Table& table, int64_t r, double change) {
  if (table.has("values")) return searched_start(table, r, change);
  const auto q = table.read<double>("q", {2, r}), miss = table.read<double>("miss", {3});
  FittedStart start{std::vector<double>(r),
                    std::sqrt(std::max(miss[0] + change * (miss[1] + change * miss[2]), 0.0))};
  for (int64_t j = 0; j < r; ++j) start.q[j] = q[j] + change * q[r + j];
  return start;
}

class SteppedRun final : public Run {
 public:
  SteppedRun(const Table& table, std::vector<std::string> parameters, int64_t inputs, double dt,
             const double* values)
      : table_(table),
        names_(std::move(parameters)),
        value_count_(static_cast<int64_t>(names_.size()) + inputs),
        dt_(dt),
        limits_(table.read<double>("limits", {4}).vector()),
        is_rough_(table.integer("is_rough", 0, 1)) {
    if (table.has("estimator")) estimator_ = load_estimator(table.part("estimator"));
    load(values);
    if (floating_ && inputs) poses_.resize(floating_->grip_count());
    if (traced_ ? traced_->form->parameters + traced_->form->inputs != value_count_
                : inputs != kPoseInputs * static_cast<int64_t>(poses_.size())) {
      reject("form", "has other parameters or inputs than are named");
    }
  }

  void configure(const double* values) override {
    if (!traced_) load(values);
  }

  bool restart(const double* values) override {
    if (traced_) {
      std::copy_n(values, value_count_, traced_->scalars());
      if (!traced_->begin()) return false;
      std::copy_n(traced_->state(), start_.q.size(), start_.q.begin());
    }
    solver_->restart(start_.q.data(), 0, first_errors_);
    highest_ = start_.miss / limits_[kInitialMiss];
    return true;
  }

  bool step(const double* values) override {
    if (traced_) std::copy_n(values, value_count_, traced_->scalars());
    if (!poses_.empty()) aim(values + names_.size());
    if (!solver_->step()) return false;
    const auto [missed, rate, distance] = solver_->diagnostics();
    const double indicator =
        std::max(missed / std::max(rate, limits_[kRateFloor]) / limits_[kResidual],
                 distance / limits_[kDistance]);
    highest_ = std::max(highest_, indicator);
    return true;
  }

  int64_t latent_dim() const override { return static_cast<int64_t>(start_.q.size()); }
  const double* q() const override { return solver_->q().data(); }
  int64_t output_count() const override { return traced_ ? traced_->form->outputs.outputs : 0; }

  const double* outputs(const double* values, double time, const double* q) override {
    if (!output_count()) return nullptr;
    std::copy_n(values, value_count_, traced_->scalars());
    return traced_->outputs(time, q);
  }

  Verdict verdict() const override {
    const bool has_strayed = is_rough_ && highest_ > 1;
    const std::optional<Defect> defect = solver_->defect();
    if (!estimator_ || !defect) return {NAN, has_strayed};
    const double estimate = estimator_->estimate(*defect, highest_, solver_->time());
    if (defect->first_touch >= 0) return {std::max(estimate, defect->size), true};
    return {estimate, has_strayed || !std::isfinite(estimate)};
  }

  size_t state_size() const override { return 1 + solver_->state_size(); }
  void save(double* state) const override { state[0] = highest_, solver_->save(state + 1); }
  void restore(const double* state) override {
    solver_->restore(state + 1, solver_->state_size());
    highest_ = state[0];
  }

 private:
  enum Limit { kResidual, kRateFloor, kDistance, kInitialMiss };

  void aim(const double* inputs) {
    for (Pose& pose : poses_) {
      pose = {rotation_by(Triple::of(inputs + 3)), Triple::of(inputs)};
      inputs += kPoseInputs;
    }
    floating_->aim(poses_.data(), solver_->time());
  }

  void load(const double* values) {
    const auto constants = read_texts(table_, "constant_names");
    const auto numbers = table_.read<double>("constants", {static_cast<int64_t>(constants.size())});
    Parameters parameters;
    for (size_t i = 0; i < constants.size(); ++i) parameters[constants[i]] = numbers[i];
    for (size_t i = 0; i < names_.size(); ++i) parameters[names_[i]] = values[i];
    auto solver = load_solver(table_.part("form"), {parameters, dt_}).solver;
    auto* const traced = dynamic_cast<TracedEquation*>(solver->system().equation.get());
    FittedStart start{solver->q()};
    std::vector<double> errors;
    if (traced) {
      std::copy_n(traced->state(), start.q.size(), start.q.begin());
    } else {
      const Table& known = table_.part("start");
      start = fitted_start(known, static_cast<int64_t>(start.q.size()),
                           known.number("change", parameters));
      if (known.has("errors")) errors = known.read<double>("errors", {kAny}).vector();
      if (!errors.empty()) errors.insert(errors.begin(), errors.size() > 2 ? 0 : start.miss);
    }
    solver->restart(start.q.data(), 0, FirstErrors::of(errors));
    floating_ = dynamic_cast<FloatingBody*>(solver->system().equation.get());
    solver_ = std::move(solver), traced_ = table_.integer("is_tunable", 0, 1) ? traced : nullptr,
    start_ = start, first_errors_ = FirstErrors::of(errors);
  }

  const Table& table_;
  const std::vector<std::string> names_;
  const int64_t value_count_;
  const double dt_;
  const std::vector<double> limits_;
  const bool is_rough_;
  std::optional<Estimator> estimator_;

  std::unique_ptr<ReducedSolver> solver_;
  TracedEquation* traced_ = nullptr;  // if the values are its own parameters and inputs
  FloatingBody* floating_ = nullptr;
  std::vector<Pose> poses_;  // if the inputs are its grips'
  FittedStart start_;
  FirstErrors first_errors_;
  double highest_ = 0;  // of the indicator
};

}  // namespace

std::unique_ptr<Run> stepped_run(const Table& table, std::vector<std::string> parameters,
                                 int64_t inputs, double dt, const double* values) {
  return std::make_unique<SteppedRun>(table, std::move(parameters), inputs, dt, values);
}

}  // namespace crom
