#include "estimate/monitor.hpp"

#include <numeric>
#include <stdexcept>

namespace crom {
namespace {

// A step whose rate or residual jumps by this share of the usual rate is looked at out of turn,
// for as long as all looks stay within so many more than their due share, and a few.
constexpr double kJump = 0.2, kMostLooks = 1.5, kSpareLooks = 4;
// Early looks are a run's steps so far over this apart, and at most so many times denser.
constexpr double kRamp = 6, kDensest = 3;
// A component that varies by less than this share of its mean is constant, but for rounding.
constexpr double kRounding = 1e-6;
// A seed stops growing here, where it is long past any tolerance.
constexpr double kLargestSeed = 1e100;

double square(double x) { return x * x; }
double ratio(double part, double whole) { return part > 0 ? part / whole : part; }

}  // namespace

Monitor::Monitor(std::shared_ptr<const MonitorPlan> plan,
                 std::shared_ptr<const RestrictedDecoder> field,
                 std::optional<ProbedEquation> probed, std::optional<ErrorSketch> sketch)
    : plan_(std::move(plan)),
      field_(std::move(field)),
      probed_(std::move(probed)),
      sketch_(std::move(sketch)),
      components_(field_->shape.components),
      signals_(sketch_ ? sketch_->signal_count() : 0),
      column_(field_->shape.points),
      means_(plan_->cells.rows),
      value_(field_->shape.rows()) {
  const int64_t points = field_->shape.points;
  if (static_cast<int64_t>(plan_->weights.size()) != points || plan_->cells.columns != points ||
      static_cast<int>(plan_->spreads.size()) != components_ || (probed_ && sketch_)) {
    throw std::invalid_argument("the monitor's arrays do not fit together");
  }
  const int64_t at_probes = probed_ && !plan_->inertia ? 2 * field_->shape.rows() : 0;
  state_.resize(shared_size() + (sketch_ ? sketch_->memory_size() : at_probes));
}

void Monitor::restart(const double* q, const FirstErrors& first) {
  if (!first.sketch.empty() &&
      static_cast<int64_t>(first.sketch.size()) != (sketch_ ? sketch_->size() : 0)) {
    throw std::invalid_argument("the first errors are another sketch's");
  }
  std::fill(state_.begin(), state_.end(), 0.0);
  std::copy(first.sketch.begin(), first.sketch.end(), state_.begin() + shared_size());
  state_[kMiss] = first.miss, state_[kSeed] = first.seed, state_[kSeedFactor] = first.growth;
  field_->evaluate(q, {value_.data()});
  // Sums about a value of the field keep their digits under an offset.
  std::copy_n(value_.begin(), components_, sums(kOffset));
  add_field(1);
}

void Monitor::restore(const double* state, int64_t size, bool is_own) {
  if (size < shared_size()) throw std::invalid_argument("the state is another solver's");
  is_own = is_own && size == static_cast<int64_t>(state_.size());
  std::fill(state_.begin(), state_.end(), 0.0);
  std::copy_n(state, is_own ? size : shared_size(), state_.begin());
  if (!is_own) state_[kMiss] = std::sqrt(square(state_[kMiss]) + state_[kLatestSquare]);
}

bool Monitor::is_due(double missed, double rate) {
  const double jump = std::abs(missed - state_[kLastMissed]) + std::abs(rate - state_[kLastRate]);
  state_[kLastMissed] = missed, state_[kLastRate] = rate, state_[kRateSquares] += rate * rate;
  if (!state_[kLooks] || state_[kUnseen] >= plan_->interval) return true;
  if (!probed_) return false;
  // A short run needs looks too, and a start moves fastest.
  const double early = std::max(1 + state_[kSteps] / kRamp, plan_->interval / kDensest);
  if (state_[kUnseen] >= early) return true;
  return square(jump / kJump) > state_[kRateSquares] / state_[kSteps] &&
         state_[kLooks] < kSpareLooks + kMostLooks * state_[kSteps] / plan_->interval;
}

void Monitor::record(const TakenStep& step, double missed, double rate, Equation& equation) {
  if (sketch_) {
    equation.signals(step.time + step.dt, signals_.data());
    const auto steps = static_cast<int64_t>(state_[kSteps]);
    state_[kSketchSquares] +=
        sketch_->advance(signals_.data(), steps, state_.data() + shared_size());
  } else if (plan_->inertia && !probed_) {
    state_[kMissedSquares] += missed * missed, state_[kWantedSquares] += rate * rate;
  }
  if (!state_[kSteps]) state_[kSeedFactor] = std::exp(state_[kSeedFactor] * step.dt);
  state_[kSeed] = std::min(state_[kSeed] * state_[kSeedFactor], kLargestSeed);
  state_[kStartSquares] += square(state_[kMiss]) + square(state_[kSeed]);
  double moved = 0;
  for (int j = 0; j < field_->shape.latent_dim; ++j)
    moved += square(step.after[j] - step.before[j]);
  state_[kWay] += std::sqrt(moved), state_[kTime] += step.dt, ++state_[kSteps], ++state_[kUnseen];
  if (is_due(missed, rate)) look(step);
}

void Monitor::look(const TakenStep& step) {
  const double steps = state_[kUnseen];
  state_[kUnseen] = 0, ++state_[kLooks];
  field_->evaluate(step.after, {value_.data()});
  add_field(steps);
  if (!probed_) return;
  probed_->compare(step, value_.data());
  plan_->inertia ? add_imbalance(steps) : add_errors(steps, step.dt);
}

void Monitor::add_field(double frames) {
  const double* const weights = plan_->weights.data();
  for (int c = 0; c < components_; ++c) {
    const double offset = sums(kOffset)[c];
    double sum = 0, squares = 0;
    for (size_t p = 0; p < column_.size(); ++p) {
      const double value = value_[p * components_ + c] - offset;
      sum += weights[p] * value, squares += weights[p] * value * value;
    }
    sums(kValues)[c] += frames * sum, sums(kValueSquares)[c] += frames * squares;
  }
  state_[kFrames] += frames;
}

// With no matrix to damp them, the missed rates add up, by the trapezoidal rule between looks.
void Monitor::add_errors(double steps, double dt) {
  double *const errors = state_.data() + shared_size(), *const held = errors + value_.size();
  state_[kLatestSquare] = 0;
  for (int c = 0; c < components_; ++c) {
    double squares = 0;
    for (size_t p = 0, i = c; p < column_.size(); ++p, i += components_) {
      column_[p] = errors[i] += dt * ((steps - 1) * held[i] + (steps + 1) * probed_->missed[i]) / 2;
      held[i] = probed_->missed[i];
      squares += plan_->weights[p] * square(errors[i]);
    }
    std::fill(means_.begin(), means_.end(), 0.0);
    plan_->cells.add_product(column_.data(), means_.data());
    const double smooth = std::inner_product(means_.begin(), means_.end(), means_.begin(), 0.0);
    sums(kErrorSquares)[c] += steps * squares, sums(kSmoothSquares)[c] += steps * smooth;
    state_[kLatestSquare] += smooth;
  }
}

// A body's missed velocities do not add up. Each tells how far a point lies from its balance.
void Monitor::add_imbalance(double steps) {
  for (size_t i = 0; i < value_.size(); ++i) {
    const double miss = probed_->missed[i] * probed_->full_dt;
    sums(kErrorSquares)[i % components_] += steps * plan_->weights[i / components_] * miss * miss;
  }
}

// The component's variance. One that never varies counts against its size, or else its spread.
double Monitor::variation(int c) const {
  const double shift = sums(kValues)[c] / state_[kFrames], mean = sums(kOffset)[c] + shift;
  const double variance = sums(kValueSquares)[c] / state_[kFrames] - shift * shift;
  if (variance > square(kRounding * mean) || plan_->vector) return std::max(variance, 0.0);
  return mean ? mean * mean : square(plan_->spreads[c]);
}

// The square of the relative error, for the worst component.
double Monitor::relative(const double* squares) const {
  double worst = 0, all_squares = 0, all_variations = 0;
  for (int c = 0; c < components_; ++c) {
    worst = std::max(worst, ratio(squares[c], variation(c)));
    all_squares += squares[c], all_variations += variation(c);
  }
  if (std::isnan(all_squares)) return all_squares;
  return (plan_->vector ? ratio(all_squares, all_variations) : worst) / state_[kFrames];
}

Defect Monitor::defect() const {
  double all = 0, least = INFINITY;
  for (int c = 0; c < components_; ++c) {
    all += variation(c), least = std::min(least, variation(c) / square(plan_->spreads[c]));
  }
  const double frames = state_[kSteps] + 1;
  const double start = ratio(state_[kStartSquares] + square(state_[kMiss]), all) / frames;
  const double sketched = ratio(state_[kSketchSquares], plan_->vector ? all : least) / frames;
  // Once a run has settled, so has its error: it counts by its way against a training run's.
  const double unsettled = plan_->duration * std::max(1.0, state_[kWay] / plan_->way);
  const double kept = state_[kTime] > unsettled ? square(unsettled / state_[kTime]) : 1;
  const double share = ratio(state_[kMissedSquares], state_[kWantedSquares]);
  return {std::sqrt(start + sketched + share + kept * relative(sums(kErrorSquares))),
          std::sqrt(start + kept * relative(sums(kSmoothSquares)))};
}

}  // namespace crom
