#include "estimate/sketch.hpp"

#include <stdexcept>

namespace crom {
namespace {

// The next x, from x, the signals and the jumps.
DenseMatrix propagator(const SketchMatrices& m, double dt) {
  const int64_t size = m.state.rows;
  DenseMatrix all = combined(1, DenseMatrix::identity(size), (1 - m.theta) * dt, m.state);
  for (double entry : m.by_signal.entries) all.entries.push_back(dt * entry);
  all.entries.insert(all.entries.end(), m.by_jump.entries.begin(), m.by_jump.entries.end());
  all.columns += m.by_signal.columns + m.by_jump.columns;
  LuFactors factors(size);
  factors.factorise(m.theta * dt, m.state);
  for (int64_t j = 0; j < all.columns; ++j) factors.solve(all.column(j));
  return all;
}

}  // namespace

ErrorSketch::ErrorSketch(const SketchMatrices& m, double dt)
    : size_(m.state.rows),
      unknowns_(m.by_jump.columns),
      signal_count_(m.by_signal.columns - 1),
      per_second_(m.per_second),
      per_third_(m.per_third) {
  if (m.state.columns != size_ || m.by_signal.rows != size_ || m.by_jump.rows != size_ ||
      m.outputs.columns != size_ || m.outputs.rows < 1 || m.direct.rows != m.outputs.rows ||
      m.direct.columns != m.by_signal.columns || signal_count_ < 2 * unknowns_) {
    throw std::invalid_argument("the sketch's matrices do not fit together");
  }
  const DenseMatrix next = propagator(m, dt);
  DenseMatrix outputs = m.outputs * next;
  for (size_t e = 0; e < m.direct.entries.size(); ++e) {
    outputs.column(size_)[e] += m.direct.entries[e];
  }
  std::vector<float> rows;
  for (const DenseMatrix& part : {next.transposed(), outputs.transposed()}) {
    for (double entry : part.entries) rows.push_back(static_cast<float>(entry));
  }
  step_ = TallMatrix(rows.data(), size_ + outputs.rows, static_cast<int>(next.columns));
  known_.resize(next.columns);
  found_.resize(step_.rows());
}

void ErrorSketch::find_jumps(const double* signals, int64_t steps, double* past,
                             float* jumps) const {
  double *const end = past, *const last = past + unknowns_, *const before = last + unknowns_;
  const double per_second = steps > 0 ? per_second_ : 0, per_third = steps > 1 ? per_third_ : 0;
  for (int64_t j = 0; j < unknowns_; ++j) {
    const double start = signals[j], change = signals[unknowns_ + j] - start;
    const double stepping =
        per_second * (change - last[j]) + per_third * (change - 2 * last[j] + before[j]);
    jumps[j] = static_cast<float>((steps ? end[j] - start : 0) - stepping);
    end[j] = signals[unknowns_ + j], before[j] = last[j], last[j] = change;
  }
}

double ErrorSketch::advance(const double* signals, int64_t steps, double* memory) {
  const auto narrow = [](double value) { return static_cast<float>(value); };
  float* next = std::transform(memory, memory + size_, known_.data(), narrow);
  next = std::transform(signals, signals + signal_count_, next, narrow);
  *next++ = 1;
  find_jumps(signals, steps, memory + size_, next);
  step_.multiply(known_.data(), 1, found_.data());
  std::copy_n(found_.begin(), size_, memory);
  double squares = 0;
  for (int64_t i = size_; i < step_.rows(); ++i) squares += double{found_[i]} * found_[i];
  return squares;
}

}  // namespace crom
