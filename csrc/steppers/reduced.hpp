#pragma once

#include "estimate/monitor.hpp"
#include "steppers/latent_region.hpp"
#include "steppers/projection.hpp"
#include "steppers/view.hpp"

namespace crom {

// Advances q by the method's three steps: evaluate, update, project. Stepping never allocates.
class ReducedSolver {
 public:
  ReducedSolver(std::unique_ptr<SampledSystem> system, std::shared_ptr<const Stepper> stepper,
                bool gauss_newton);

  // At rest.
  void restart(const double* q, double time, const FirstErrors& first = {});
  // The state after a linear step that came to q at the latent velocity w.
  void arrive(const double* q, const double* w, double time);
  // All that steps change, for a copy to go on from.
  std::vector<double> saved() const;
  void restore(const std::vector<double>& all) { restore(all.data(), all.size()); }
  // The same, with no allocation.
  size_t state_size() const;
  void save(double* all) const;
  void restore(const double* all, size_t size);
  // A step fails, and changes nothing, if it takes q further from the region than this, or to NaN.
  void set_region(std::shared_ptr<const LatentRegion> region, double max_distance);
  // From the next restart on, step() and run() divide each step into so many.
  void set_substeps(int count) { substeps_ = count, system_->dt = dt_ / count; }
  // From the next restart on, it sees every step.
  void set_monitor(std::unique_ptr<Monitor> monitor) { monitor_ = std::move(monitor); }
  // Of the run so far, if anything follows its error.
  std::optional<Defect> defect() const;
  Monitor* monitor() const { return monitor_.get(); }
  // Makes run() end before a step that may reach an obstacle.
  void watch_for_contact(bool watch) { watching_ = watch; }
  bool about_to_touch();

  void evaluate() {
    if (!system_->equation->steps_itself()) system_->evaluate(q_.data());
  }
  void update() { system_->update(time()); }
  // Ends the step by following the system's rate, after evaluate(). False if it fails.
  bool project();
  bool step();
  // Fills one row of `latents` and `diagnostics` a step, and returns the steps completed.
  int64_t run(int64_t steps, double* latents, Diagnostics* diagnostics,
              const Interrupt& interrupted);

  // For a device that takes the steps in its place. `points` are the equation's.
  RunView view(const double* points);
  void adopt(const RunView& run);
  // Goes to q as if by a step of its own, which the monitor sees.
  void follow(const double* q, Diagnostics diagnostics);

  SampledSystem& system() const { return *system_; }
  double time() const { return start_time_ + static_cast<double>(steps_) * dt_; }
  const std::vector<double>& q() const { return q_; }
  const std::vector<double>& latent_velocity() const { return latent_velocity_; }
  Diagnostics diagnostics() const { return diagnostics_; }

 private:
  bool advance(double time, bool staged);
  bool finish_step();
  void begin_step() { first_q_ = q_, first_velocity_ = latent_velocity_; }
  void end_step();
  bool may_touch() const;

  const std::unique_ptr<SampledSystem> system_;
  const std::shared_ptr<const Stepper> stepper_;
  const bool gauss_newton_;
  const double dt_;
  const std::unique_ptr<Projection> projection_;

  std::unique_ptr<Monitor> monitor_;
  std::shared_ptr<const LatentRegion> region_ = std::make_shared<LatentRegion>();
  double max_distance_ = 0;
  int64_t nearest_ = 0;

  double start_time_ = 0;
  int64_t steps_ = 0;
  int substeps_ = 1;
  bool watching_ = false;
  std::vector<double> q_, first_q_, next_q_, latent_velocity_, first_velocity_;
  Diagnostics diagnostics_{};
};

}  // namespace crom
