#include "problems/projected_flow.hpp"

#include <algorithm>
#include <stdexcept>

#include "problems/fluid.hpp"

namespace crom {

Tracers::Tracers(const int cells[2], const float* columns, int count, const float* departures,
                 std::vector<int32_t> axes)
    : modes(count),
      cells_{cells[0], cells[1]},
      padded_modes_(padded_to_lanes(modes)),
      axes_(std::move(axes)),
      departures_(departures, 2 * static_cast<int64_t>(axes_.size()), modes + 1),
      shapes_(face_count(cells) * padded_modes_),
      mean_(face_count(cells)) {
  if (std::any_of(axes_.begin(), axes_.end(), [](int32_t axis) { return axis < 0 || axis > 1; })) {
    throw std::invalid_argument("a tracer has no such axis");
  }
  for (size_t face = 0; face < mean_.size(); ++face, columns += modes + 1) {
    std::copy_n(columns, modes, &shapes_[face * padded_modes_]);
    mean_[face] = columns[modes];
  }
}

Tracers::Workspace::Workspace(const Tracers& tracers)
    : coefficients(tracers.padded_modes_ + 1),
      places(2 * tracers.count()),
      corners(4 * tracers.count()),
      faces(corners.size()) {}

// Only the four faces around each place are decoded.
void Tracers::look(const float* coefficients, Workspace& work, float* out) const {
  std::copy_n(coefficients, modes, work.coefficients.begin());
  work.coefficients[modes] = 1;
  departures_.multiply(work.coefficients.data(), 1, work.places.data());
  for (int t = 0; t < count(); ++t) {
    const FaceSquare square(cells_, axes_[t], work.places[2 * t], work.places[2 * t + 1]);
    const int32_t first = static_cast<int32_t>(square.first), next = first + square.width;
    int32_t* const faces = &work.faces[4 * t];
    faces[0] = first, faces[1] = first + 1, faces[2] = next, faces[3] = next + 1;
    work.places[2 * t] = square.x, work.places[2 * t + 1] = square.y;
  }
  matrix_kernels().dot_rows(shapes_.data(), padded_modes_, work.faces.data(), 4 * count(),
                            work.coefficients.data(), work.corners.data());
  for (int t = 0; t < count(); ++t) {
    const auto at = [&](int k) { return work.corners[4 * t + k] + mean_[work.faces[4 * t + k]]; };
    out[t] = bilinear(at(0), at(1), at(2), at(3), work.places[2 * t], work.places[2 * t + 1]);
  }
}

ProjectedFlow::ProjectedFlow(std::shared_ptr<const Tracers> tracers, const float* rates,
                             int substeps)
    : Equation({tracers->modes, tracers->modes, 1, 1}),
      tracers_(std::move(tracers)),
      rates_(rates, tracers_->modes, tracers_->count() + tracers_->modes + 1),
      substeps_(substeps),
      work_(*tracers_),
      inputs_(tracers_->count() + tracers_->modes + 1, 1.0f),
      latest_(tracers_->modes) {
  if (substeps < 1) throw std::invalid_argument("a step needs a substep");
}

void ProjectedFlow::rate(const FieldState& state, double dt, float* out) {
  const int modes = tracers_->modes;
  float* const coefficients = inputs_.data() + tracers_->count();
  const float share = 1.0f / static_cast<float>(substeps_), step = share * static_cast<float>(dt);
  std::copy_n(state.value, modes, coefficients);
  std::fill_n(out, modes, 0.0f);
  for (int substep = 0; substep < substeps_; ++substep) {
    tracers_->look(coefficients, work_, inputs_.data());
    rates_.multiply(inputs_.data(), 1, latest_.data());
    for (int j = 0; j < modes; ++j) {
      coefficients[j] += step * latest_[j];
      out[j] += share * latest_[j];
    }
  }
}

}  // namespace crom
