#include "steppers/reduced.hpp"

#include <stdexcept>

namespace crom {

ReducedSolver::ReducedSolver(std::unique_ptr<SampledSystem> system,
                             std::shared_ptr<const Stepper> stepper, bool gauss_newton)
    : system_(std::move(system)),
      stepper_(std::move(stepper)),
      gauss_newton_(gauss_newton),
      dt_(system_->dt),
      projection_(gauss_newton ? Projection::gauss_newton(*system_, *stepper_)
                               : Projection::linear(*system_, *stepper_)),
      q_(system_->shape.latent_dim),
      first_q_(q_.size()),
      next_q_(q_.size()),
      latent_velocity_(q_.size()),
      first_velocity_(q_.size()) {}

void ReducedSolver::restart(const double* q, double time, const FirstErrors& first) {
  std::copy_n(q, q_.size(), q_.begin());
  std::fill(latent_velocity_.begin(), latent_velocity_.end(), 0.0);
  std::fill(system_->velocity.begin(), system_->velocity.end(), 0.0f);
  system_->equation->restart();
  system_->equation->restart_at(q);
  projection_->restart();
  if (monitor_) monitor_->restart(q, first);
  start_time_ = time;
  steps_ = 0;
  diagnostics_ = {};
}

void ReducedSolver::arrive(const double* q, const double* w, double time) {
  restart(q, time);
  std::copy_n(w, q_.size(), latent_velocity_.begin());
  if (time) system_->equation->arrive(q, w, dt_);
  if (!system_->equation->needs.velocity) return;
  for (size_t j = 0; j < q_.size(); ++j) next_q_[j] = q[j] - system_->dt * w[j];
  FieldOutputs before;
  system_->tangent->request(before);
  before.mixed = nullptr;
  system_->decoder->evaluate(next_q_.data(), before);
  system_->tangent->multiply(w, system_->velocity.data());
}

std::optional<Defect> ReducedSolver::defect() const {
  return monitor_ ? monitor_->defect() : system_->equation->defect();
}

size_t ReducedSolver::state_size() const {
  const auto* const memory = system_->equation->memory();
  return 2 + 2 * q_.size() + system_->velocity.size() + (memory ? memory->size() : 0) +
         (monitor_ ? monitor_->saved().size() : 0);
}

std::vector<double> ReducedSolver::saved() const {
  std::vector<double> all(state_size());
  return save(all.data()), all;
}

void ReducedSolver::save(double* all) const {
  const auto add = [&](const auto& part) { all = std::copy(part.begin(), part.end(), all); };
  *all++ = start_time_, *all++ = static_cast<double>(steps_);
  add(q_), add(latent_velocity_), add(system_->velocity);
  if (const auto* memory = system_->equation->memory()) add(*memory);
  if (monitor_) add(monitor_->saved());
}

void ReducedSolver::restore(const double* all, size_t size) {
  const size_t unmonitored = state_size() - (monitor_ ? monitor_->saved().size() : 0);
  if ((monitor_ ? size < unmonitored : size != unmonitored) || !is_representable(all[1])) {
    throw std::invalid_argument("the state is another solver's");
  }
  if (monitor_)
    monitor_->restore(all + unmonitored, static_cast<int64_t>(size - unmonitored), true);
  start_time_ = all[0], steps_ = static_cast<int64_t>(all[1]);
  const double* next = all + 2;
  const auto fill = [&](auto& part) {
    std::copy_n(next, part.size(), part.begin());
    next += part.size();
  };
  fill(q_), fill(latent_velocity_), fill(system_->velocity);
  if (auto* memory = system_->equation->memory()) fill(*memory);
}

void ReducedSolver::set_region(std::shared_ptr<const LatentRegion> region, double max_distance) {
  if (!region || !region->fits(system_->shape.latent_dim)) {
    throw std::invalid_argument("the region has another latent dimension");
  }
  region_ = std::move(region);
  max_distance_ = max_distance;
}

RunView ReducedSolver::view(const double* points) {
  RunView run{};
  run.equation = system_->equation->view();
  if (stepper_->work_vectors() || watching_ || substeps_ > 1)
    run.equation.kind = EquationView::Kind::kOther;
  run.points = points, run.weights = system_->weights.data();
  run.region = region_->view(), run.max_distance = max_distance_;
  run.gauss_newton = gauss_newton_;
  run.dt = system_->dt, run.start_time = start_time_, run.steps = steps_;
  run.diagnostics = diagnostics_;
  run.q = q_.data(), run.latent_velocity = latent_velocity_.data();
  run.velocity = system_->velocity.data();
  return run;
}

void ReducedSolver::adopt(const RunView& run) {
  steps_ = run.steps, diagnostics_ = run.diagnostics;
}

void ReducedSolver::follow(const double* q, Diagnostics diagnostics) {
  begin_step();
  for (size_t j = 0; j < q_.size(); ++j) latent_velocity_[j] = (q[j] - q_[j]) / dt_, q_[j] = q[j];
  diagnostics_ = diagnostics;
  end_step();
}

void ReducedSolver::end_step() {
  const TakenStep taken{time(), dt_, first_q_.data(), q_.data(), first_velocity_.data()};
  ++steps_;
  if (monitor_) monitor_->record(taken, diagnostics_.missed, diagnostics_.rate, *system_->equation);
}

bool ReducedSolver::may_touch() const {
  return system_->equation->about_to_touch(system_->state(time()), dt_);
}

bool ReducedSolver::about_to_touch() {
  evaluate();
  return may_touch();
}

// Accepts the step, unless it ends out of bounds.
bool ReducedSolver::advance(double now, bool staged) {
  diagnostics_ = projection_->step(now, q_.data(), staged, next_q_.data());
  if (!std::all_of(next_q_.begin(), next_q_.end(), is_representable)) return false;
  diagnostics_.distance = region_->distance(next_q_.data(), nearest_);
  if (diagnostics_.distance > max_distance_) return false;
  if (system_->equation->needs.velocity) projection_->keep_velocity(next_q_.data());
  for (size_t j = 0; j < q_.size(); ++j) {
    latent_velocity_[j] = (next_q_[j] - q_[j]) / system_->dt;
    q_[j] = next_q_[j];
  }
  return true;
}

bool ReducedSolver::project() {
  if (substeps_ > 1) throw std::invalid_argument("one rate cannot serve several substeps");
  begin_step();
  if (!advance(time(), false)) return false;
  end_step();
  return true;
}

bool ReducedSolver::finish_step() {
  begin_step();
  for (int substep = 0; substep < substeps_; ++substep) {
    const double now = time() + substep * system_->dt;
    if (substep) evaluate();
    system_->update(now);
    if (advance(now, true)) continue;
    q_ = first_q_;
    return false;
  }
  end_step();
  return true;
}

bool ReducedSolver::step() {
  evaluate();
  return finish_step();
}

int64_t ReducedSolver::run(int64_t steps, double* latents, Diagnostics* diagnostics,
                           const Interrupt& interrupted) {
  for (int64_t done = 0; done < steps; ++done) {
    if (interrupted()) return done;
    evaluate();
    if ((watching_ && may_touch()) || !finish_step()) return done;
    std::copy(q_.begin(), q_.end(), latents + done * q_.size());
    diagnostics[done] = diagnostics_;
  }
  return steps;
}

}  // namespace crom
