// A time scheme, and the little that it sees of what it advances.
#pragma once

#include <cstdint>

#include "simd/memory.hpp"

namespace crom {

constexpr int64_t kFloatsPerTask = 32768;

template <class T>
class Ode;

// The state at the start of a step, and its rate there.
template <class T>
struct StepStart {
  double time, dt;
  const T *state, *rate;
};

// Immutable, so solvers may share one. A field is stepped in 32 bits, and a latent vector in 64.
class Stepper {
 public:
  virtual ~Stepper() = default;

  // How many of the ODE's work vectors it uses. With none, it asks for no further rates.
  virtual int work_vectors() const = 0;
  // Whether it asks the ODE to linearise itself.
  virtual bool is_implicit() const { return false; }
  virtual bool reads_first_rate() const { return true; }
  // The rate that takes the state to the end of the step.
  virtual const float* mean_rate(Ode<float>& ode, const StepStart<float>& start) const = 0;
  virtual const double* mean_rate(Ode<double>& ode, const StepStart<double>& start) const = 0;
};

// dy/dt = rate(t, y), for a field at every point, a field at the samples, or a latent vector.
template <class T>
class Ode {
 public:
  Ode(int64_t length, const Stepper& stepper)
      : size(length), stepper_(stepper), work_(length * stepper.work_vectors()) {}
  virtual ~Ode() = default;

  // The time and the state are given as changes since the start of the step, since their sums
  // would round a small change away.
  virtual void rate(double offset, const T* change, T* out) = 0;

  // For an implicit stepper. With A the rate's Jacobian where it was last linearised, the solve
  // replaces x by (I - h A)⁻¹ x. An ODE that knows no A leaves a fixed-point iteration.
  virtual bool is_linear() const { return false; }
  virtual void linearise(double /*offset*/, const T* /*change*/) {}
  virtual void solve_linearised(double /*h*/, T* /*x*/) {}
  // If the rate is computed in 32 bits, the size of the rounding that reaches a solved correction.
  virtual double noise() const { return 0; }

  T* work(int vector) { return work_.data() + vector * size; }

  const int64_t size;

 protected:
  const T* mean_rate(const StepStart<T>& start) { return stepper_.mean_rate(*this, start); }

 private:
  const Stepper& stepper_;
  AlignedVector<T> work_;
};

}  // namespace crom
