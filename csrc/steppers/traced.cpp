#include "steppers/traced.hpp"

#include <stdexcept>

#include "steppers/multistep.hpp"
#include "steppers/rules.hpp"
#include "steppers/runge_kutta.hpp"

namespace crom {
namespace {

using Scheme = TracedForm::Scheme;

// An iteration with an old Jacobian must shrink its miss by this share a step, on average.
constexpr double kContraction = 0.5;
constexpr int kNewtonIterations = 60;
constexpr double kShortestNewtonStep = 1e-4;
constexpr double kOne = 1;
// A step is long beyond so many of the equation's own, as in projection/traced.py.
constexpr double kLongStep = 1.5;

double distance(const double* a, const double* b, int64_t count) {
  double squares = 0;
  for (int64_t i = 0; i < count; ++i) squares += (a[i] - b[i]) * (a[i] - b[i]);
  return std::sqrt(squares);
}

const RungeKutta& classical_runge_kutta() {
  static const RungeKutta scheme({0, 0.5, 0.5, 1}, {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6});
  return scheme;
}

}  // namespace

TracedEquation::TracedEquation(std::shared_ptr<const TracedForm> shared, double dt,
                               const double* parameters)
    : Equation({shared->latents, shared->latents, 1, 1}),
      Ode(shared->unknowns, classical_runge_kutta()),
      form(std::move(shared)),
      dt_(dt),
      n_(form->unknowns),
      m_(form->errors),
      drifts_(form->drifts),
      scalar_work_(form->coefficients.size),
      term_work_(form->nonlinear.size),
      output_work_(form->outputs.size),
      start_work_(form->start.size),
      slope_work_(new double[form->nonlinear.size * Program::width(n_)]),
      mass_(form->mass),
      linear_(form->linear),
      source_(form->source),
      error_mass_(form->error_mass),
      error_linear_(form->error_linear),
      factors_(n_),
      error_factors_(drifts_ + m_),
      known_(n_ + m_),
      next_(n_),
      image_(n_),
      trial_(n_),
      direction_(n_),
      work_(n_ + m_),
      first_inputs_(form->inputs),
      mixing_(n_) {
  if (form->scheme == Scheme::kMap && !(std::abs(dt / form->full_dt - 1) < 1e-9)) {
    throw std::invalid_argument("dynamics that were fitted to frames hold only for their own dt");
  }
  const int64_t scalar_count = form->parameters + form->inputs;
  const int64_t slope_count = form->nonlinear.empty() ? 0 : n_ * n_;
  memory_.resize(scalar_count + 2 + 6 * n_ + 4 * m_ + 2 * drifts_ + slope_count);
  double* next = std::copy_n(parameters, form->parameters, memory_.data()) + form->inputs;
  const auto take = [&](int64_t count) { return (next += count) - count; };
  steps_ = take(1), has_slopes_ = take(1), y_ = take(n_), before_ = take(n_);
  term_ = take(n_ + m_), term_before_ = take(n_ + m_), error_ = take(drifts_ + m_);
  sums_ = take(n_), squares_ = take(n_ + drifts_ + m_), slopes_ = take(slope_count);
  start();
}

void TracedEquation::set_time(double time) {
  double* const x = scalar_work_.data();
  x[0] = 1;
  double* const rest = std::copy_n(memory_.data(), form->parameters + form->inputs, x + 1);
  rest[0] = is_steady() ? 0 : time, rest[1] = dt_;
  coefficients_ = form->coefficients.evaluate(x);
}

void TracedEquation::start() {
  std::fill(steps_, memory_.data() + memory_.size(), 0.0);
  set_time(0);
  std::copy_n(coefficients_, form->start.inputs, start_work_.begin());
  const double* const first = form->start.evaluate(start_work_.data());
  std::copy_n(first, n_, y_);
  std::copy_n(first, n_, before_);
  std::copy_n(first + n_, m_, error_ + drifts_);
  is_factorised_ = false;
  if (!is_steady()) record();
}

void TracedEquation::restart_at(const double* q) {
  begin();
  if (!is_steady()) std::copy_n(q, form->latents, y_), std::copy_n(q, form->latents, before_);
}

void TracedEquation::place(const double* y, const double* before, double time) {
  set_time(time - dt_), std::copy_n(nonlinear(before), n_ + m_, term_before_);
  set_time(time), std::copy_n(nonlinear(y), n_ + m_, term_);
  std::copy_n(y, n_, y_), std::copy_n(before, n_, before_), *steps_ = 1;
}

const double* TracedEquation::outputs(double time, const double* q) {
  set_time(time);
  double* const state = std::copy_n(coefficients_, form->start.inputs, output_work_.data());
  std::copy_n(q ? q : y_, form->latents, state);
  return form->outputs.evaluate(output_work_.data());
}

const double* TracedEquation::nonlinear(const double* y) {
  std::copy_n(y, n_, std::copy_n(coefficients_, form->start.inputs, term_work_.begin()));
  return last_term_ = form->nonlinear.evaluate(term_work_.data());
}

// At the coefficients that `assemble` has seen.
void TracedEquation::add_rate(const double* y, const double* term, double factor, double* out) {
  linear_.add_product(factor, y, out), source_.add_product(factor, &kOne, out);
  for (int64_t i = 0; i < n_ + m_; ++i) out[i] += factor * term[i];
}

// The matrices at this time. They are factorised when a solve needs them.
void TracedEquation::assemble(double time) {
  set_time(time);
  source_.assemble(coefficients_);
  if (mass_.assemble(coefficients_) + linear_.assemble(coefficients_)) is_factorised_ = false;
}

void TracedEquation::set_weights(double lead, double weight) {
  if (lead != lead_ || weight != weight_) is_factorised_ = false;
  lead_ = lead, weight_ = weight;
}

void TracedEquation::factorise() {
  if (is_factorised_) return;
  factors_.set([&](int64_t i, int64_t j) {
    const double slope = linear_(i, j) + (*has_slopes_ ? slopes_[j * n_ + i] : 0);
    return lead_ * mass_(i, j) - row_weight(i) * slope;
  });
  is_factorised_ = true;
}

// The solution of the step's equation, with the nonlinear term linearised about y by the slopes.
const double* TracedEquation::image(const double* y) {
  factorise();
  std::copy_n(y ? nonlinear(y) : work_.data(), n_, image_.begin());
  if (y && *has_slopes_) matrix_kernels().add_product(slopes_, n_, n_, -1, y, image_.data());
  for (int64_t i = 0; i < n_; ++i) image_[i] = known_[i] + row_weight(i) * image_[i];
  factors_.solve(image_.data());
  return image_.data();
}

bool TracedEquation::iterate(double* y) {
  mixing_.restart();
  for (double last = 0, allowed = INFINITY;;) {
    const double *const g = image(y), miss = distance(g, y, n_);
    if (!is_representable(miss) || miss > allowed) return false;
    const double left = last ? miss * std::min(1.0, 2 * miss / last) : miss;
    if (left <= tolerance || form->nonlinear.empty()) return std::copy_n(g, n_, y), true;
    mixing_.mix(y, g);
    allowed = kContraction * (last ? allowed : 2 * miss), last = miss;
  }
}

// From the last state. Damped, it takes Deuflhard's test: the next correction, by the same
// Jacobian, must be shorter. Else that need only be finite.
bool TracedEquation::solve_by_newton(double* y, bool is_damped) {
  std::copy_n(y_, n_, y);
  for (int iteration = 0; iteration < kNewtonIterations && !form->nonlinear.empty(); ++iteration) {
    nonlinear(y);
    const double* rows =
        form->nonlinear.differentiate(term_work_.data(), n_, n_, slope_work_.get());
    for (int64_t i = 0; i < n_; ++i, rows += Program::width(n_)) {
      for (int64_t j = 0; j < n_; ++j) slopes_[j * n_ + i] = rows[j];
    }
    *has_slopes_ = 1, is_factorised_ = false;
    std::copy_n(image(y), n_, direction_.begin());
    const double miss = distance(direction_.data(), y, n_);
    if (miss <= tolerance) return std::copy_n(direction_.begin(), n_, y), true;
    double length = 1;
    for (;; length /= 2) {
      if (!is_representable(miss) || length < kShortestNewtonStep) return false;
      for (int64_t i = 0; i < n_; ++i) trial_[i] = y[i] + length * (direction_[i] - y[i]);
      const double next_miss = distance(image(trial_.data()), trial_.data(), n_);
      if (is_damped ? next_miss < (1 - length / 4) * miss : is_representable(next_miss)) break;
    }
    std::copy(trial_.begin(), trial_.end(), y);
    std::copy(image_.begin(), image_.end(), trial_.begin());
    if (length == 1 && iterate(trial_.data())) return std::copy_n(trial_.begin(), n_, y), true;
  }
  return false;
}

// One solve with the term from the last two steps. Algebraic unknowns then get the true one.
void TracedEquation::extrapolate(double* y) {
  for (int64_t i = 0; i < n_; ++i) work_[i] = *steps_ ? 2 * term_[i] - term_before_[i] : term_[i];
  if (*has_slopes_) *has_slopes_ = 0, is_factorised_ = false;
  std::copy_n(image(nullptr), n_, y);
  const double* const term = nonlinear(y);
  bool is_missed = false;
  for (int64_t i = 0; i < n_; ++i) {
    is_missed |= (image_[i] = form->algebraic[i] * (term[i] - work_[i])) != 0;
  }
  if (is_missed) factors_.solve(image_.data());
  for (int64_t i = 0; i < n_; ++i) y[i] += form->algebraic[i] * image_[i];
}

bool TracedEquation::step_by_multistep(double time, const double* last_inputs) {
  Multistep scheme = Multistep::theta(form->theta);
  if (form->scheme > Scheme::kTheta && *steps_) {
    scheme = Multistep::bdf2();
  } else if (form->scheme > Scheme::kTheta) {
    // A first step by backward Euler would leave a long one's error for good.
    scheme = Multistep::theta(dt_ > kLongStep * form->full_dt ? 0.5 : 1);
    set_time(time);
    std::copy_n(nonlinear(y_), n_ + m_, term_);
  }
  std::fill(known_.begin(), known_.end(), 0.0);
  const auto add_first_rate = [&](double factor) {
    assemble(time);
    std::copy_n(nonlinear(y_), n_ + m_, term_);
    add_rate(y_, term_, factor, known_.data());
    for (int64_t i = 0; i < n_ + m_; ++i) known_[i] *= !form->algebraic[i];
  };
  const auto solve = [&](double lead, double weight) {
    if (last_inputs) std::copy_n(last_inputs, form->inputs, scalars() + form->parameters);
    assemble(time + dt_);
    return solve_step(is_steady() ? 0 : lead / dt_, weight);
  };
  return scheme.step(n_, y_, before_, trial_.data(), next_.data(), add_first_rate, solve);
}

// mass (lead · y - trial_ / dt) = weight · rate(y) + known_, from the guess in `next_`.
bool TracedEquation::solve_step(double lead, double weight) {
  set_weights(lead, weight);
  if (!is_steady()) mass_.add_product(1 / dt_, trial_.data(), known_.data());
  for (int64_t i = 0; i < n_ + m_; ++i) known_[i] += row_weight(i) * source_(i, 0);
  if (form->scheme == Scheme::kExtrapolatedBdf2 && weight == 1) {
    extrapolate(next_.data());
  } else if (!iterate(next_.data()) && !solve_by_newton(next_.data(), true) &&
             !solve_by_newton(next_.data(), false)) {
    return false;
  }
  if (!std::all_of(next_.begin(), next_.end(), is_representable)) return false;
  // The term is still that of the last iterate. With no mass, little would damp what that misses.
  if (is_steady() && m_) nonlinear(next_.data());
  std::copy_n(term_, n_ + m_, term_before_), std::copy_n(last_term_, n_ + m_, term_);
  if (!m_) return true;
  std::copy_n(term_, n_ + m_, work_.begin());
  linear_.add_product(1, next_.data(), work_.data());
  for (int64_t i = n_; i < n_ + m_; ++i) work_[i] = known_[i] + row_weight(i) * work_[i];
  if (!is_steady()) mass_.add_product(-lead, next_.data(), work_.data());
  follow_error();
  return true;
}

// mass⁻¹ rate at a stage. The rate itself stays in `work_`, and the result in `image_`.
void TracedEquation::rate(double offset, const double* change, double* out) {
  const double share = offset / dt_;
  for (int64_t i = 0; last_inputs_ && i < form->inputs; ++i) {
    scalars()[form->parameters + i] = (1 - share) * first_inputs_[i] + share * last_inputs_[i];
  }
  for (int64_t i = 0; i < n_; ++i) trial_[i] = y_[i] + (change ? change[i] : 0);
  assemble(first_time_ + offset);
  factorise();
  std::fill(work_.begin(), work_.end(), 0.0);
  add_rate(trial_.data(), nonlinear(trial_.data()), 1, work_.data());
  std::copy_n(work_.begin(), n_, image_.begin());
  factors_.solve(image_.data());
  std::copy_n(image_.begin(), n_, out);
}

bool TracedEquation::step_by_rk4(double time, const double* last_inputs) {
  first_time_ = time, last_inputs_ = last_inputs;
  std::copy_n(scalars() + form->parameters, form->inputs, first_inputs_.begin());
  set_weights(1, 0);
  rate(0, nullptr, direction_.data());
  const double* const mean = mean_rate({time, dt_, y_, direction_.data()});
  for (int64_t i = 0; i < n_; ++i) next_[i] = y_[i] + dt_ * mean[i];
  mass_.add_product(-1, image_.data(), work_.data());
  follow_error();
  return std::all_of(next_.begin(), next_.end(), is_representable);
}

bool TracedEquation::step_by_map(double time, const double* last_inputs) {
  double* const inputs = scalars() + form->parameters;
  for (int64_t i = 0; last_inputs && i < form->inputs; ++i) {
    inputs[i] += form->theta * (last_inputs[i] - inputs[i]);
  }
  assemble(time);
  if (last_inputs) std::copy_n(last_inputs, form->inputs, inputs);
  std::fill(known_.begin(), known_.end(), 0.0);
  add_rate(y_, nonlinear(y_), 1, known_.data());
  if (!std::all_of(known_.begin(), known_.end(), is_representable)) return false;
  std::copy_n(known_.begin(), n_, next_.begin());
  std::copy_n(known_.begin() + n_, m_, error_ + drifts_);
  return true;
}

// error_mass e' = error_linear e + residual, for the residual in the last m rows of `work_`.
void TracedEquation::follow_error() {
  const double lead = is_steady() ? 0 : 1 / dt_;
  const int64_t first = n_ - drifts_, count = drifts_ + m_;
  const auto weight = [&](int64_t i) { return form->algebraic[first + i] ? 1 : form->error_theta; };
  if (error_mass_.assemble(coefficients_) + error_linear_.assemble(coefficients_) ||
      !error_is_factorised_) {
    error_factors_.set([&](int64_t i, int64_t j) {
      return lead * error_mass_(i, j) - weight(i) * error_linear_(i, j);
    });
    error_is_factorised_ = true;
  }
  double* const next = known_.data() + first;
  std::fill_n(next, count, 0.0);
  if (form->error_theta < 1) {
    error_linear_.add_product(1, error_, next);
    for (int64_t i = 0; i < count; ++i) next[i] *= 1 - weight(i);
  }
  for (int64_t i = n_; i < n_ + m_; ++i) known_[i] += work_[i];
  error_mass_.add_product(lead, error_, next);
  error_factors_.solve(next);
  std::copy_n(next, count, error_);
}

void TracedEquation::record() {
  for (int64_t i = 0; i < n_; ++i) sums_[i] += y_[i], squares_[i] += y_[i] * y_[i];
  for (int64_t i = 0; i < drifts_ + m_; ++i) squares_[n_ + i] += error_[i] * error_[i];
}

bool TracedEquation::step(double time, const double* last_inputs) {
  if (is_steady() && *steps_) start();  // so that it depends on the parameters alone
  const bool done = form->scheme == Scheme::kMap   ? step_by_map(time, last_inputs)
                    : form->scheme == Scheme::kRk4 ? step_by_rk4(time, last_inputs)
                                                   : step_by_multistep(time, last_inputs);
  if (!done) return false;
  std::copy_n(y_, n_, before_), std::copy(next_.begin(), next_.end(), y_);
  ++*steps_, record();
  return true;
}

bool TracedEquation::advance(double time, double* q) {
  return step(time) && std::copy_n(y_, form->latents, q);
}

// For the worst field: the root of its error's mean square over its variance.
std::optional<Defect> TracedEquation::defect() const {
  const double frames = is_steady() ? 1 : *steps_ + 1;
  const auto mean = [&](int64_t row) {
    double sum = 0;
    for (int64_t j = 0; j < form->latents; ++j) sum += form->moments.column(j)[row] * sums_[j];
    return sum / frames + form->moments.column(form->latents)[row];
  };
  const auto total = [&](int64_t first, int64_t count) {
    return std::accumulate(squares_ + first, squares_ + first + count, 0.0) / frames;
  };
  double worst = 0;
  for (const FieldBlock& block : form->blocks) {
    double variance = total(block.first, block.count) + mean(block.first_moment);
    for (int c = 1; c <= block.components; ++c) {
      variance -= std::pow(mean(block.first_moment + c), 2);
    }
    // A field that does not vary counts against its usual variation.
    const double square = total(n_ + drifts_ + block.first_error, block.error_count) +
                          (drifts_ ? total(n_ + block.first, block.count) : 0);
    const double relative = square / (variance > 1e-12 ? variance : 1);
    if (!(relative <= worst)) worst = relative;
    if (std::isnan(worst)) break;
  }
  return Defect{std::sqrt(worst), 0};
}

}  // namespace crom
