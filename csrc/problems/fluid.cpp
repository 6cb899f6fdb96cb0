#include "problems/fluid.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "parallel/pool.hpp"

namespace crom {
namespace {

constexpr int64_t kFacesPerTask = 2048;

}  // namespace

Fluid::Fluid(FluidGrid grid, std::vector<int32_t> faces, int64_t samples, float viscosity,
             std::shared_ptr<const Pressure> pressure)
    : Equation({samples, static_cast<int64_t>(faces.size()), 2, 2}),
      grid_(std::move(grid)),
      faces_(std::move(faces)),
      viscosity_(viscosity),
      pressure_(std::move(pressure)),
      cell_pressures_(pressure_->cells()),
      velocity_(faces_.size()),
      start_(faces_.size()),
      next_(faces_.size()) {
  const auto outside = [&](int32_t face) { return face < 0 || face >= extent.points; };
  if (std::min(grid_.cells[0], grid_.cells[1]) < 2 || samples < 1 || samples > extent.points ||
      extent.points != face_count(grid_.cells) || grid_.free.size() != faces_.size() ||
      grid_.given.size() != faces_.size() || pressure_->faces() != extent.points ||
      std::any_of(faces_.begin(), faces_.end(), outside)) {
    throw std::invalid_argument("the faces do not fit the grid");
  }
}

// At a place measured in cells.
inline float Fluid::component_at(int axis, float x, float y) const {
  const FaceSquare at(grid_.cells, axis, x - 0.5f * (axis != 0), y - 0.5f * (axis != 1));
  const float* const u = &velocity_[at.first];
  return bilinear(u[0], u[1], u[at.width], u[at.width + 1], at.x, at.y);
}

// Replaces the velocity of each free face by update(axis, row, column, velocity there).
template <class Update>
void Fluid::update_faces(Update update) {
  for (int axis = 0; axis < 2; ++axis) {
    const int width = columns(axis);
    parallel_ranges(rows(axis), 1 + kFacesPerTask / width, [&](int64_t begin, int64_t end) {
      for (int i = static_cast<int>(begin); i < end; ++i) {
        int64_t face = first_face(axis) + int64_t{i} * width;
        for (int j = 0; j < width; ++j, ++face) {
          next_[face] = grid_.free[face] ? update(axis, i, j, &velocity_[face]) : grid_.given[face];
        }
      }
    });
  }
  velocity_.swap(next_);
}

// In explicit steps that are short enough to damp every wave without flipping it.
void Fluid::diffuse(float dt) {
  const float x = viscosity_ * dt / (grid_.spacing[0] * grid_.spacing[0]);
  const float y = viscosity_ * dt / (grid_.spacing[1] * grid_.spacing[1]);
  const int steps = static_cast<int>(std::min(std::ceil(4 * (x + y)), 1e6f));
  for (int step = 0; step < steps; ++step) {
    update_faces([&](int axis, int i, int j, const float* u) {
      const int width = columns(axis);
      const float along_x = u[i ? -width : 0] + u[i + 1 < rows(axis) ? width : 0] - 2 * *u;
      const float along_y = u[j ? -1 : 0] + u[j + 1 < width ? 1 : 0] - 2 * *u;
      return *u + (x * along_x + y * along_y) / steps;
    });
  }
}

// Semi-Lagrangian, tracing back by the midpoint rule.
void Fluid::advect(float dt) {
  const float x_step = dt / grid_.spacing[0], y_step = dt / grid_.spacing[1];
  update_faces([&](int axis, int i, int j, const float* here) {
    const float x = i + 0.5f * (axis != 0), y = j + 0.5f * (axis != 1);
    const float other = component_at(1 - axis, x, y);
    const float middle_x = x - 0.5f * x_step * (axis ? other : *here);
    const float middle_y = y - 0.5f * y_step * (axis ? *here : other);
    return component_at(axis, x - x_step * component_at(0, middle_x, middle_y),
                        y - y_step * component_at(1, middle_x, middle_y));
  });
}

const std::vector<float>& Fluid::transport(const float* across, float dt) {
  for (int64_t face = 0; face < extent.points; ++face) {
    velocity_[face] = grid_.free[face] ? across[face] : grid_.given[face];
  }
  start_ = velocity_;
  diffuse(dt);
  advect(dt);
  for (int64_t face = 0; face < extent.points; ++face) velocity_[face] -= start_[face];
  return velocity_;
}

void Fluid::rate(const FieldState& state, double dt, float* out) {
  for (int64_t point = 0; point < extent.points; ++point) {
    next_[faces_[point]] = state.value[2 * point + (faces_[point] >= first_face(1))];
  }
  const float step = static_cast<float>(dt);
  transport(next_.data(), step);
  // Projecting the change alone is the same for a flow without divergence. For a network's, it
  // keeps the removal of the fit's own divergence from passing for motion at every step.
  pressure_->project(velocity_.data(), cell_pressures_.data());
  parallel_ranges(extent.samples, kFacesPerTask, [&](int64_t begin, int64_t end) {
    for (int64_t point = begin; point < end; ++point) {
      const int32_t face = faces_[point];
      const int axis = face >= first_face(1), number = static_cast<int>(face - first_face(axis));
      const float x = number / columns(axis) + 0.5f * (axis != 0);
      const float y = number % columns(axis) + 0.5f * (axis != 1);
      for (int c = 0; c < 2; ++c) {
        out[2 * point + c] = (c == axis ? velocity_[face] : component_at(c, x, y)) / step;
      }
    }
  });
}

}  // namespace crom
