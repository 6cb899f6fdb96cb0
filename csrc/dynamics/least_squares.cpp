#include "dynamics/least_squares.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "linalg/eigen.hpp"
#include "parallel/pool.hpp"

namespace crom {
namespace {

constexpr int64_t kPointsPerTask = 2048;
// J holds 32-bit floats, so directions weaker than about 1e-6 of the strongest are noise.
constexpr double kNoiseEigenvalue = 1e-12;
// A pivot only bounds the smallest eigenvalue from above, hence the margin.
constexpr double kSafePivot = 1e-8;

constexpr int triangle(int row) { return row * (row + 1) / 2; }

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
      matrix_(static_cast<size_t>(unknowns) * unknowns),
      vectors_(matrix_.size()) {}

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

LeastSquares::Fit LeastSquares::solve(const float* jacobian, const float* b, const double* weights,
                                      double* solution, const double* load) {
  accumulate(jacobian, b, weights);
  const int r = unknowns_;
  double* const right = &sums_[triangle(r)];
  for (int i = 0; load && i < r; ++i) right[i] += load[i];
  double diagonal = 0;
  for (int i = 0; i <= r; ++i) diagonal += sums_[triangle(i) + i];
  if (!std::isfinite(diagonal)) {
    std::fill_n(solution, r, std::numeric_limits<double>::quiet_NaN());
  } else if (!solve_by_cholesky(solution)) {
    solve_by_eigenvectors(solution);
  }
  double explained = 0;
  for (int i = 0; i < r; ++i) explained += right[i] * solution[i];
  return {right[r], explained};
}

bool LeastSquares::solve_by_cholesky(double* solution) {
  const int r = unknowns_;
  double largest = 0;
  for (int i = 0; i < r; ++i) largest = std::max(largest, sums_[triangle(i) + i]);
  double* factor = matrix_.data();
  // Treating the right-hand side as one more row does the forward substitution.
  for (int i = 0; i <= r; ++i) {
    double* row = i < r ? factor + i * r : solution;
    for (int j = 0; j <= std::min(i, r - 1); ++j) {
      double rest = sums_[triangle(i) + j];
      for (int k = 0; k < j; ++k) rest -= row[k] * factor[j * r + k];
      if (j == i && rest <= kSafePivot * largest) return false;
      row[j] = j == i ? std::sqrt(rest) : rest / factor[j * r + j];
    }
  }
  for (int i = r - 1; i >= 0; --i) {
    for (int k = i + 1; k < r; ++k) solution[i] -= factor[k * r + i] * solution[k];
    solution[i] /= factor[i * r + i];
  }
  return true;
}

void LeastSquares::solve_by_eigenvectors(double* solution) {
  const int r = unknowns_;
  for (int i = 0; i < r; ++i) {
    for (int j = 0; j <= i; ++j) matrix_[i * r + j] = matrix_[j * r + i] = sums_[triangle(i) + j];
  }
  diagonalise(matrix_.data(), vectors_.data(), r);
  double largest = 0;
  for (int k = 0; k < r; ++k) largest = std::max(largest, matrix_[k * r + k]);
  std::fill_n(solution, r, 0.0);
  for (int k = 0; k < r; ++k) {
    const double eigenvalue = matrix_[k * r + k];
    if (eigenvalue <= kNoiseEigenvalue * largest) continue;
    double along = 0;
    for (int i = 0; i < r; ++i) along += vectors_[i * r + k] * sums_[triangle(r) + i];
    for (int i = 0; i < r; ++i) solution[i] += vectors_[i * r + k] * along / eigenvalue;
  }
}

}  // namespace crom
