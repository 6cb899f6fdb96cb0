#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "linalg/kernels.hpp"
#include "problems/motion.hpp"
#include "simd/memory.hpp"

namespace crom {

// The points at which a body that moves within a basis can touch. Immutable, so threads may share
// it. Vectors of coefficients are padded with zeros to its `columns`.
struct Surface {
  // `shapes` is (count, 3, modes + 1): each mode, and then the position at zero coefficients.
  // Impulses do not move the first `prescribed` modes.
  Surface(const float* shapes, std::vector<float> shares, int mode_count, int prescribed_count)
      : modes(mode_count),
        prescribed(prescribed_count),
        columns(padded_to_lanes(modes)),
        masses(std::move(shares)),
        origins(masses.size()),
        rows(3 * masses.size() * columns),
        free_rows(rows.size()) {
    for (size_t row = 0; row < 3 * masses.size(); ++row, shapes += modes + 1) {
      std::copy_n(shapes, modes, &rows[row * columns]);
      std::copy(shapes + prescribed, shapes + modes, free_rows.data() + row * columns + prescribed);
      origins[row / 3][static_cast<int>(row % 3)] = shapes[modes];
    }
    for (size_t first = 0; first < rows.size(); first += 3 * columns) {
      reaches.push_back(std::max(std::sqrt(largest_gain(&rows[first])), 1e-3f));
      mobilities.push_back(largest_gain(&free_rows[first]));
    }
  }

  Vector3 motion(int32_t point, const float* coefficients) const {
    const int32_t three[3] = {3 * point, 3 * point + 1, 3 * point + 2};
    float sums[4];
    matrix_kernels().dot_rows(rows.data(), columns, three, 3, coefficients, sums);
    return load3(sums);
  }

  void push(int32_t point, Vector3 impulse, float* velocities) const {
    const float* const first = &free_rows[size_t{3} * point * columns];
    matrix_kernels().add_three_rows(first, columns, impulse.at, velocities);
  }

  const int modes, prescribed, columns;
  const std::vector<float> masses;  // as shares of the body's
  std::vector<Vector3> origins;
  AlignedVector<float> rows, free_rows;  // (count, 3, columns)
  std::vector<float> reaches;     // the most that a point moves for a unit change of coefficients
  std::vector<float> mobilities;  // the most that a unit impulse changes its velocity

 private:
  // The largest eigenvalue of three rows' Gram matrix, from above, by Gershgorin's circles.
  float largest_gain(const float* three) const {
    float largest = 0;
    for (const float* a = three; a != three + 3 * columns; a += columns) {
      float sum = 0;
      for (const float* b = three; b != three + 3 * columns; b += columns) {
        sum += std::abs(std::inner_product(a, a + columns, b, 0.0f));
      }
      largest = std::max(largest, sum);
    }
    return largest;
  }
};

}  // namespace crom
