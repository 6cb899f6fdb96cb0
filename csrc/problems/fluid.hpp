#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "problems/equation.hpp"
#include "problems/pressure.hpp"

namespace crom {

// A staggered grid. Its faces are numbered in C order: first those across x, then those across y.
struct FluidGrid {
  int cells[2];
  float spacing[2];
  std::vector<float> free;   // for each face, 0 if its velocity is given, else 1
  std::vector<float> given;  // that velocity, or 0
};

inline int64_t face_count(const int cells[2]) {
  return (cells[0] + int64_t{1}) * cells[1] + cells[0] * (cells[1] + int64_t{1});
}

// The four faces across `axis` around a place, which is in cells from the first such face. Beyond
// the outermost faces it stays at those: walls slip.
struct FaceSquare {
  FaceSquare(const int cells[2], int axis, float along_x, float along_y)
      : width(cells[1] + (axis == 1)) {
    // NaN becomes 0, so that it cannot index anything.
    const auto within = [](float at, int last) { return at > 0 ? std::min<float>(at, last) : 0; };
    const int rows = cells[0] + (axis == 0);
    x = within(along_x, rows - 1), y = within(along_y, width - 1);
    const int i = std::min(static_cast<int>(x), rows - 2);
    const int j = std::min(static_cast<int>(y), width - 2);
    first = (axis ? (cells[0] + int64_t{1}) * cells[1] : 0) + int64_t{i} * width + j;
    x -= i, y -= j;
  }

  int width;      // the others are the next face, and the two that are so many later
  int64_t first;  // the face at the lowest x and y
  float x, y;     // the place within the square, from 0 to 1
};

inline float bilinear(float a, float b, float c, float d, float x, float y) {
  const float low = a + y * (b - a), high = c + y * (d - c);
  return low + x * (high - low);
}

// Stable Fluids (Stam, 1999): diffuse, advect, project. The field's points are the faces. It reads
// the component across each, and gives the other one the mean of the four nearest.
class Fluid final : public Equation {
 public:
  // `faces` is the face of each point.
  Fluid(FluidGrid grid, std::vector<int32_t> faces, int64_t samples, float viscosity,
        std::shared_ptr<const Pressure> pressure);

  void rate(const FieldState& state, double dt, float* out) override;

  // What diffusion and advection alone add to the velocity across each face, in the grid's order.
  const std::vector<float>& transport(const float* across, float dt);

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
  const std::shared_ptr<const Pressure> pressure_;
  std::vector<double> cell_pressures_;
  std::vector<float> velocity_, start_, next_;
};

}  // namespace crom
