#include "problems/solid.hpp"

#include <algorithm>
#include <stdexcept>

#include "parallel/pool.hpp"

namespace crom {

Solid::Solid(Body given, std::shared_ptr<const Elements> tets, std::vector<float> per_mass,
             Loads loads, std::vector<Region> regions, float stiffness_damping)
    : BodyEquation(std::move(given), {false, false, false, /*velocity=*/true}),
      elements(std::move(tets)),
      inverse_masses(std::move(per_mass)),
      loads_(std::move(loads)),
      regions_(std::move(regions)),
      stiffness_damping_(stiffness_damping),
      slots_(elements->slot_floats()),
      velocity_(stiffness_damping ? 3 * extent.points + 1 : 0),
      loaded_(regions_.empty() ? 0 : extent.points) {
  const auto unknown = [&](int32_t point) { return point < 0 || point >= extent.points; };
  const auto broken = [&](const Region& region) {
    return region.points.size() != region.shares.size() ||
           std::any_of(region.points.begin(), region.points.end(), unknown);
  };
  if (elements->vertices() != extent.points || inverse_masses.size() != body.holders.size() ||
      regions_.size() != loads_.all.size() ||
      (stiffness_damping && extent.samples != extent.points) ||
      std::any_of(regions_.begin(), regions_.end(), broken)) {
    throw std::invalid_argument("the body, elements, masses and loads do not fit together");
  }
}

EquationView Solid::view() const {
  if (is_loaded()) return Equation::view();
  const SolidView solid{
      elements->blocks(),  elements->block_count(), body.material,
      body.surroundings(), body.grips.data(),       static_cast<int64_t>(body.grips.size()),
      body.rest.data(),    inverse_masses.data(),   body.holders.data()};
  return {EquationView::Kind::kSolid, extent, needs, solid, {}};
}

void Solid::apply_loads(const FieldState& state) {
  loads_.set_time(state.time);
  std::fill(loaded_.begin(), loaded_.end(), Vector3{});
  for (size_t i = 0; i < regions_.size(); ++i) {
    const Load& load = loads_.all[i];
    const auto& [points, shares] = regions_[i];
    Double3 sum{};
    for (size_t k = 0; load.stiffness && k < points.size(); ++k) {
      for (int c = 0; c < 3; ++c) sum[c] += shares[k] * state.value[3 * points[k] + c];
    }
    const Vector3 push = load.acceleration(
        {{static_cast<float>(sum[0]), static_cast<float>(sum[1]), static_cast<float>(sum[2])}});
    if (dot(push, push) == 0) continue;
    for (int32_t point : points) loaded_[point] = loaded_[point] + push;
  }
}

void Solid::rate(const FieldState& state, double dt, float* out) {
  aim_grips(state.time, dt);
  const Viscosity viscosity{velocity_.data(), stiffness_damping_, static_cast<float>(dt)};
  if (stiffness_damping_) std::copy_n(state.velocity, 3 * extent.points, velocity_.begin());
  elements->compute(body.material, state.value, slots_.data(), viscosity);
  const auto elastic = [&](int64_t vertex) {
    return inverse_masses[vertex] * load3(elements->force(slots_.data(), vertex).data());
  };
  const auto move_all = [&](auto acceleration) {
    parallel_ranges(extent.samples, 2048, [&](int64_t begin, int64_t end) {
      move(state, static_cast<float>(dt), begin, end, out, acceleration);
    });
  };
  if (regions_.empty()) return move_all(elastic);
  apply_loads(state);
  move_all([&](int64_t vertex) { return elastic(vertex) + loaded_[vertex]; });
}

}  // namespace crom
