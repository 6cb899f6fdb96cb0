#include "physics/solid.hpp"

#include <stdexcept>

#include "parallel/pool.hpp"

namespace crom {
namespace {

constexpr int64_t kVerticesPerTask = 2048;
constexpr Needs kNeeds{false, false, false, /*velocity=*/true};

void carry(const HeldVertex& held, const FieldState& state, float* out) {
  const float* u = state.value + 3 * held.vertex;
  const float time = static_cast<float>(state.time);
  float arm[3];
  for (int c = 0; c < 3; ++c) arm[c] = held.arm[c] + (u[c] - time * held.velocity[c]);
  float* v = out + 3 * held.vertex;
  v[0] = held.velocity[0] + held.spin[1] * arm[2] - held.spin[2] * arm[1];
  v[1] = held.velocity[1] + held.spin[2] * arm[0] - held.spin[0] * arm[2];
  v[2] = held.velocity[2] + held.spin[0] * arm[1] - held.spin[1] * arm[0];
}

}  // namespace

Solid::Solid(std::shared_ptr<const Elements> elements, std::vector<float> inverse_masses,
             std::vector<HeldVertex> held, const SolidSettings& settings)
    : Equation({static_cast<int64_t>(inverse_masses.size()), elements->vertices(), 3, 3}, kNeeds),
      elements_(std::move(elements)),
      inverse_masses_(std::move(inverse_masses)),
      held_(std::move(held)),
      settings_(settings),
      slots_(elements_->slot_floats()) {
  if (extent.samples > extent.points) throw std::invalid_argument("more masses than vertices");
  std::vector<bool> is_held(extent.samples);
  for (const HeldVertex& one : held_) {
    if (one.vertex < 0 || one.vertex >= extent.samples || is_held[one.vertex]) {
      throw std::invalid_argument("a held vertex is out of range, or is held twice");
    }
    is_held[one.vertex] = true;
  }
  for (int32_t vertex = 0; vertex < extent.samples; ++vertex) {
    if (!is_held[vertex]) free_.push_back(vertex);
  }
}

inline void Solid::accelerate(const FieldState& state, float dt, int64_t vertex, float* out) const {
  const Float3 force = elements_->force(slots_.data(), vertex);
  const float inverse_mass = inverse_masses_[vertex];
  Float3 next;
  for (int c = 0; c < 3; ++c) {
    const float v = state.velocity[3 * vertex + c];
    next[c] = v + dt * (force[c] * inverse_mass + settings_.gravity[c] - settings_.damping * v);
  }
  std::copy(next.begin(), next.end(), out + 3 * vertex);
}

void Solid::rate(const FieldState& state, double dt, float* out) {
  elements_->compute(settings_.material, state.value, slots_.data());
  const int64_t free = static_cast<int64_t>(free_.size());
  parallel_ranges(extent.samples, kVerticesPerTask, [&](int64_t begin, int64_t end) {
    const float step = static_cast<float>(dt);
    for (int64_t i = begin; i < std::min(end, free); ++i) accelerate(state, step, free_[i], out);
    for (int64_t i = std::max(begin, free); i < end; ++i) carry(held_[i - free], state, out);
  });
}

}  // namespace crom
