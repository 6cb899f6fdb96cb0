#include "instance/instance.hpp"

#include "instance/package.hpp"
#include "parallel/pool.hpp"

namespace crom {
namespace {

// Of a step: times that are closer are the same. Of a range: so far outside it is only rounding.
constexpr double kSameTime = 1e-6, kRangeRounding = 1e-9;
constexpr double kMostSteps = 1e12;

std::unique_ptr<Run> load_run(const Table& table, const std::vector<std::string>& names,
                              int64_t parameters, const std::vector<double>& values) {
  if (values.size() > names.size() || parameters > static_cast<int64_t>(values.size()))
    reject("names", "are too few");
  if (table.has("interpolation")) return interpolated_run(table.part("interpolation"), parameters);
  return stepped_run(table.part("stepping"), {names.begin(), names.begin() + parameters},
                     static_cast<int64_t>(values.size()) - parameters, table.number("dt"),
                     values.data());
}

}  // namespace

Instance::Instance(const std::string& path)
    : table_(read_package(path)),
      names_(read_texts(*table_, "names")),
      parameters_(table_->integer("parameter_count", 0, INT32_MAX)),
      starts_(table_->read<double>("starts", {kAny})),
      lowest_(table_->read<double>("lowest", {starts_.size})),
      highest_(table_->read<double>("highest", {starts_.size})),
      dt_(table_->number("dt")),
      trusted_error_(table_->number("trusted_error")),
      is_steady_(table_->integer("is_steady", 0, 1)),
      is_tunable_(table_->integer("is_tunable", 0, 1)),
      is_checked_(table_->integer("is_checked", 0, 1)),
      values_(starts_.data(), starts_.data() + starts_.size),
      run_(load_run(*table_, names_, parameters_, values_)),
      sums_(values_.size()),
      between_(run_->latent_dim()),
      means_(values_.size()),
      outputs_(names_.size() - values_.size()),
      kept_(run_->state_size()),
      readings_(outputs_.size()) {
  for (const std::string& text : read_texts(*table_, "token")) token_ += text;
  for (auto [name, decoder] : {std::pair{"decoder", &decoder_}, std::pair{"readout", &readout_}}) {
    if (table_->has(name)) *decoder = load_decoder(table_->part(name));
    if (*decoder && (*decoder)->shape.latent_dim != run_->latent_dim())
      reject(name, "takes other latents");
  }
  const int64_t run_outputs = run_->output_count() ? run_->output_count() : run_->latent_dim();
  if ((readout_ ? readout_->shape.rows() : run_outputs) != static_cast<int64_t>(outputs_.size()))
    reject("names", "do not fit the outputs");
  if (!(dt_ > 0)) reject("dt", "must be positive");
  // A trial step makes the kernels allocate their scratch space now.
  if (run_->restart(values_.data()) && run_->step(values_.data()) && readout_)
    readout_->evaluate(run_->q(), {readings_.data()});
}

void Instance::reset() {
  run_->configure(starts_.data());
  std::copy_n(starts_.data(), values_.size(), values_.begin());
  std::fill(sums_.begin(), sums_.end(), 0.0);
  steps_ = into_ = 0, is_begun_ = has_outputs_ = has_left_range_ = is_checked_for_range_ = false;
}

void Instance::set(int64_t variable, double value) {
  if (variable < 0 || variable >= value_count())
    throw std::invalid_argument("only a parameter or an input can be set");
  if (!std::isfinite(value)) reject(names_[variable], "must be finite");
  if (value == values_[variable]) return;
  if (variable < parameters_ && !is_tunable_) {
    if (time() > 0) reject(names_[variable], "cannot change during a run of this model");
    means_ = values_, means_[variable] = value;
    run_->configure(means_.data());
  }
  values_[variable] = value;
  has_outputs_ = is_checked_for_range_ = false;
  if (is_steady_ || time() == 0) is_begun_ = false;
}

double Instance::get(int64_t variable) {
  if (variable < 0 || variable >= static_cast<int64_t>(names_.size()))
    throw std::invalid_argument("there is no such variable");
  return variable < value_count() ? values_[variable] : outputs()[variable - value_count()];
}

// The start follows the values that were set, but only once it is needed.
void Instance::begin() {
  if (is_begun_) return;
  if (!run_->restart(values_.data()))
    throw std::runtime_error(
        "no state was found for these parameters: it is not finite, or Newton's method did not "
        "converge");
  is_begun_ = true;
}

bool Instance::is_outside(const double* values, int64_t count) const {
  for (int64_t i = 0; i < count; ++i) {
    const double slack = kRangeRounding * (highest_[i] - lowest_[i]);
    if (values[i] < lowest_[i] - slack || values[i] > highest_[i] + slack) return true;
  }
  return false;
}

void Instance::step(const double* values) {
  if (!run_->step(values))
    throw std::runtime_error("the reduced run diverged after t = " + std::to_string(time()));
}

// The parameters, and the inputs' means over the time so far and `rest` more.
const double* Instance::means(double rest) {
  if (into_ == 0) return values_.data();
  for (int64_t i = 0; i < value_count(); ++i) {
    means_[i] = i < parameters_ ? values_[i] : (sums_[i] + rest * values_[i]) / (into_ + rest);
  }
  return means_.data();
}

void Instance::advance(double duration) {
  if (!(duration >= 0 && duration < kMostSteps * dt_))
    throw std::invalid_argument("a step's length must be finite, and not negative");
  begin();
  if (is_steady_) return void(into_ += duration);
  if (!is_checked_for_range_) has_left_range_ |= is_outside(values_.data(), value_count());
  is_checked_for_range_ = true, has_outputs_ = false;
  parallel_for(1, false, [&](int64_t) {  // which flushes denormals, as a run in Python does
    for (double rest; duration >= (rest = dt_ - into_) - kSameTime * dt_; duration -= rest) {
      step(means(rest));
      if (into_ != 0) std::fill(sums_.begin(), sums_.end(), 0.0);
      ++steps_, into_ = 0;
    }
    if (into_ + duration <= kSameTime * dt_) return;
    for (int64_t i = parameters_; i < value_count(); ++i) sums_[i] += duration * values_[i];
    into_ += duration;
    look_ahead();
  });
}

void Instance::look_ahead() {
  std::copy_n(run_->q(), between_.size(), between_.begin());
  run_->save(kept_.data());
  const bool has_stepped = run_->step(means(0));
  for (size_t j = 0; j < between_.size(); ++j)
    between_[j] += into_ / dt_ * (run_->q()[j] - between_[j]);
  run_->restore(kept_.data());
  if (!has_stepped)
    throw std::runtime_error("the reduced run diverged after t = " + std::to_string(steps_ * dt_));
}

const double* Instance::q() {
  return begin(), into_ > 0 && !is_steady_ ? between_.data() : run_->q();
}

const double* Instance::outputs() {
  if (has_outputs_) return outputs_.data();
  const double* const latents = q();
  if (readout_) {
    readout_->evaluate(latents, {readings_.data()});
    std::copy(readings_.begin(), readings_.end(), outputs_.begin());
  } else {
    const double* const found = run_->outputs(values_.data(), time(), latents);
    std::copy_n(found ? found : latents, outputs_.size(), outputs_.begin());
  }
  has_outputs_ = true;
  return outputs_.data();
}

double Instance::estimate() { return begin(), run_->verdict().estimate; }

bool Instance::is_trusted() {
  begin();
  const Verdict verdict = run_->verdict();
  return is_checked_ && !verdict.is_doubted && !(verdict.estimate > trusted_error_) &&
         !has_left_range_ && !is_outside(values_.data(), parameters_);
}

void Instance::decode(float* field) {
  if (!decoder_) throw std::invalid_argument("this export holds no decoder");
  decoder_->evaluate(q(), {field});
}

void Instance::save(double* state) {
  begin();
  *state++ = steps_, *state++ = into_, *state++ = has_left_range_;
  for (const auto* part : {&values_, &sums_, &between_})
    state = std::copy(part->begin(), part->end(), state);
  run_->save(state);
}

void Instance::restore(const double* state) {
  const double *next = state + kScalars, *const of_the_run =
                                             next + 2 * values_.size() + between_.size();
  if (!std::all_of(state, of_the_run, [](double x) { return std::isfinite(x); }) || state[0] < 0 ||
      state[1] < 0 || (state[1] > dt_ && !is_steady_)) {
    reject("the state", "is another model's");
  }
  if (!std::equal(next, next + parameters_, values_.begin())) run_->configure(next);
  run_->restore(of_the_run);
  steps_ = state[0], into_ = state[1], has_left_range_ = state[2] != 0;
  for (auto* part : {&values_, &sums_, &between_})
    std::copy_n(next, part->size(), part->begin()), next += part->size();
  is_begun_ = true, has_outputs_ = is_checked_for_range_ = false;
}

}  // namespace crom
