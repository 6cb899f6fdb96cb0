#include "problems/solid.hpp"

#include <stdexcept>

#include "parallel/pool.hpp"

namespace crom {

Solid::Solid(Body given, std::shared_ptr<const Elements> tets, std::vector<float> per_mass)
    : BodyEquation(std::move(given), {false, false, false, /*velocity=*/true}),
      elements(std::move(tets)),
      inverse_masses(std::move(per_mass)),
      slots_(elements->slot_floats()) {
  if (elements->vertices() != extent.points || inverse_masses.size() != body.holders.size()) {
    throw std::invalid_argument("the body, elements and masses do not fit together");
  }
}

EquationView Solid::view() const {
  const SolidView solid{
      elements->blocks(),  elements->block_count(), body.material,
      body.surroundings(), body.grips.data(),       static_cast<int64_t>(body.grips.size()),
      body.rest.data(),    inverse_masses.data(),   body.holders.data()};
  return {EquationView::Kind::kSolid, extent, needs, solid, {}};
}

void Solid::rate(const FieldState& state, double dt, float* out) {
  elements->compute(body.material, state.value, slots_.data());
  parallel_ranges(extent.samples, 2048, [&](int64_t begin, int64_t end) {
    move(state, static_cast<float>(dt), begin, end, out, [&](int64_t vertex) {
      return inverse_masses[vertex] * load3(elements->force(slots_.data(), vertex).data());
    });
  });
}

}  // namespace crom
