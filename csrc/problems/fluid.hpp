#pragma once

#include <functional>
#include <vector>

#include "problems/equation.hpp"

namespace crom {

// A staggered grid. Its faces are numbered in C order: first those across x, then those across y.
struct FluidGrid {
  int cells[2];
  float spacing[2];
  std::vector<float> free;   // for each face, 0 if its velocity is given, else 1
  std::vector<float> given;  // that velocity, or 0
};

// Stable Fluids (Stam, 1999): diffuse, advect, project. The field's points are the faces. It reads
// the component across each, and gives the other one the mean of the four nearest.
class Fluid final : public Equation {
 public:
  // Takes the divergence out of the faces' velocities.
  using Projector = std::function<void(std::vector<float>&)>;

  // `faces` is the face of each point.
  Fluid(FluidGrid grid, std::vector<int32_t> faces, int64_t samples, float viscosity,
        Projector project);

  void rate(const FieldState& state, double dt, float* out) override;
  bool calls_back() const override { return true; }

 private:
  int rows(int axis) const { return grid_.cells[0] + (axis == 0); }
  int columns(int axis) const { return grid_.cells[1] + (axis == 1); }
  int64_t first_face(int axis) const { return axis ? int64_t{rows(0)} * columns(0) : 0; }
  float component_at(int axis, float x, float y) const;
  template <class Update>
  void update_faces(Update update);
  void diffuse(float dt);
  void advect(float dt);

  const FluidGrid grid_;
  const std::vector<int32_t> faces_;
  const float viscosity_;
  const Projector project_;
  std::vector<float> velocity_, start_, next_;
};

}  // namespace crom
