#include "linalg/least_squares.hpp"

#include <algorithm>

#include "parallel/pool.hpp"

namespace crom {
namespace {

constexpr int64_t kPointsPerTask = 2048;

struct Rows {
  const float *jacobian, *b;
  const double* weights;
  int components, unknowns;
};

// With R fixed at compile time the sums stay in registers; R = 0 takes any size.
template <int R>
void add_rows(const Rows& rows, int64_t begin, int64_t end, double* output) {
  const int r = R ? R : rows.unknowns;
  double local[triangle(R + 1)];
  double* sums = R ? local : output;
  std::fill_n(sums, triangle(r + 1), 0.0);
  for (int64_t point = begin; point < end; ++point) {
    const double weight = rows.weights[point];
    for (int64_t row = point * rows.components; row < (point + 1) * rows.components; ++row) {
      const float* j = rows.jacobian + row * r;
      const double weighted_b = weight * rows.b[row];
      for (int a = 0; a < r; ++a) {
        const double weighted = weight * j[a];
        for (int c = 0; c <= a; ++c) sums[triangle(a) + c] += weighted * j[c];
        sums[triangle(r) + a] += weighted_b * j[a];
      }
      sums[triangle(r) + r] += weighted_b * rows.b[row];
    }
  }
  if (R) std::copy_n(local, triangle(R + 1), output);
}

}  // namespace

LeastSquares::LeastSquares(int64_t points, int components, int unknowns)
    : points_(points),
      components_(components),
      unknowns_(unknowns),
      sums_((points / kPointsPerTask + 1) * triangle(unknowns + 1)),
      work_(2 * static_cast<size_t>(unknowns) * unknowns) {}

void LeastSquares::accumulate(const float* jacobian, const float* b, const double* weights) {
  static constexpr decltype(&add_rows<0>) kBySize[] = {
      add_rows<0>, add_rows<1>, add_rows<2>, add_rows<3>, add_rows<4>, add_rows<5>, add_rows<6>};
  const auto add = kBySize[unknowns_ <= 6 ? unknowns_ : 0];
  const Rows rows{jacobian, b, weights, components_, unknowns_};
  const int size = triangle(unknowns_ + 1);
  parallel_ranges(points_, kPointsPerTask, [&](int64_t begin, int64_t end) {
    add(rows, begin, end, &sums_[begin / kPointsPerTask * size]);
  });
  for (int64_t range = 1; range * kPointsPerTask < points_; ++range) {
    for (int i = 0; i < size; ++i) sums_[i] += sums_[range * size + i];
  }
}

LinearFit LeastSquares::solve(const float* jacobian, const float* b, const double* weights,
                              double* solution, const double* load) {
  accumulate(jacobian, b, weights);
  for (int i = 0; load && i < unknowns_; ++i) sums_[triangle(unknowns_) + i] += load[i];
  return solve_normal_equations(sums_.data(), unknowns_, work_.data(), solution);
}

void LeastSquares::invert(const float* jacobian, const double* weights, double* inverse) {
  accumulate(jacobian, std::vector<float>(points_ * components_).data(), weights);
  invert_normal_matrix(sums_.data(), unknowns_, work_.data(), inverse);
}

}  // namespace crom
