// NumPy arrays at the boundary. The Python layer words the errors that users see; these checks
// are the last guard of memory.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <atomic>
#include <chrono>
#include <initializer_list>
#include <optional>
#include <stdexcept>
#include <thread>
#include <vector>

#include "decoders/restricted.hpp"
#include "parallel/pool.hpp"
#include "runtime/load.hpp"
#include "steppers/full_order.hpp"

namespace crom {

namespace py = pybind11;

template <class T>
using Input = py::array_t<T, py::array::c_style | py::array::forcecast>;
// Bind with noconvert(), or results would land in a temporary copy.
template <class T>
using Output = py::array_t<T, py::array::c_style>;

inline void require_shape(const py::array& array, std::initializer_list<int64_t> shape) {
  bool valid = static_cast<size_t>(array.ndim()) == shape.size();
  for (size_t i = 0; valid && i < shape.size(); ++i) {
    valid = shape.begin()[i] == kAny || shape.begin()[i] == array.shape(i);
  }
  if (!valid) throw std::invalid_argument("an array has the wrong shape");
}

template <class T>
std::vector<T> to_vector(const Input<T>& array) {
  return {array.data(), array.data() + array.size()};
}

template <class T>
Output<T> copy_of(const T* data, std::vector<py::ssize_t> shape) {
  return Output<T>(std::move(shape), data);
}

inline void copy_result(const Input<double>& result, int64_t size, double* out) {
  if (result.size() != size) throw std::invalid_argument("a callback gave the wrong size");
  std::copy_n(result.data(), size, out);
}

inline py::object copy_or_none(const float* data, std::vector<py::ssize_t> shape) {
  return data ? py::object(copy_of(data, std::move(shape))) : py::none();
}

// Returns whether it is a plain array that holds a rigid transform.
inline bool read_pose(py::handle given, Pose& out) {
  if (!Output<double>::check_(given)) return false;
  const auto matrix = py::reinterpret_borrow<Output<double>>(given);
  if (matrix.ndim() != 2 || matrix.shape(0) != 4 || matrix.shape(1) != 4) return false;
  return Pose::is_rigid(matrix.data()) && (out = Pose::of(matrix.data()), true);
}

// Lets Ctrl-C stop a loop that runs without the GIL, which it takes only a few times a second.
class SignalWatch {
 public:
  bool operator()() {
    const auto now = std::chrono::steady_clock::now();
    if (now < next_) return false;
    next_ = now + kInterval;
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    return false;
  }

 private:
  static constexpr std::chrono::milliseconds kInterval{50};
  std::chrono::steady_clock::time_point next_ = std::chrono::steady_clock::now() + kInterval;
};

// Calls task(i, interrupted) on the pool, without the GIL. Ctrl-C or one task's failure stops all.
// A task looks for Ctrl-C at one in `period` of its calls of interrupted().
template <class Task>
void run_interruptibly(int64_t count, int64_t period, const Task& task) {
  const py::gil_scoped_release release;
  const std::thread::id caller = std::this_thread::get_id();
  std::atomic<bool> abandoned{false};
  SignalWatch watch;
  parallel_for(count, true, [&](int64_t i) {
    int64_t wait = 1 + i % period;
    const Interrupt interrupted = [&] {
      if (abandoned) return true;
      if (--wait) return false;
      return wait = period, std::this_thread::get_id() == caller && watch();
    };
    try {
      task(i, interrupted);
    } catch (...) {
      abandoned = true;
      throw;
    }
  });
}

// The arguments of Gauss-Newton.
inline void require_fit_shapes(const DecoderShape& shape, const py::array& values,
                               const py::array& weights, const py::array& start) {
  require_shape(values, {shape.points, shape.components});
  require_shape(weights, {shape.points});
  require_shape(start, {shape.latent_dim});
}

inline FullOrderPlan plan_for(const Equation& equation, const py::array& frames, double dt,
                              int64_t substeps, float limit) {
  require_shape(frames, {kAny, equation.extent.samples, equation.extent.components});
  require_full_order(equation);
  if (frames.shape(0) < 1 || substeps < 1) throw std::invalid_argument("nothing to solve");
  return {frames.shape(0) - 1, substeps, dt, limit};
}

void bind_bodies(py::module_& module);
void bind_cuda(py::module_& module);
void bind_decoders(py::module_& module);
void bind_operators(py::module_& module);
void bind_problems(py::module_& module);
void bind_runtime(py::module_& module);
void bind_solid(py::module_& module);
void bind_steppers(py::module_& module);
void bind_traced(py::module_& module);

}  // namespace crom
