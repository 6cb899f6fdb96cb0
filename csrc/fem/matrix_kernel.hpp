// 3 x 3 matrices, one in each lane.
#pragma once

#include "simd/vec.hpp"

namespace crom::CROM_ISA {

struct Matrix {
  Vec at[3][3];
};

// What a material's two moduli are multiplied by, such as an element's volume.
struct Amounts {
  Vec mu, lam;
};

template <class F>
CROM_INLINE Matrix matrix_of(F entry) {
  return {{{entry(0, 0), entry(0, 1), entry(0, 2)},
           {entry(1, 0), entry(1, 1), entry(1, 2)},
           {entry(2, 0), entry(2, 1), entry(2, 2)}}};
}

template <class F>
CROM_INLINE Matrix symmetric_of(F entry) {
  const Vec xy = entry(0, 1), xz = entry(0, 2), yz = entry(1, 2);
  return {{{entry(0, 0), xy, xz}, {xy, entry(1, 1), yz}, {xz, yz, entry(2, 2)}}};
}

CROM_INLINE Vec trace(const Matrix& a) { return a.at[0][0] + a.at[1][1] + a.at[2][2]; }

// Entry by entry: compilers turn a whole-matrix assignment into a slow string copy.
CROM_INLINE void assign(Matrix& to, const Matrix& from) {
  CROM_UNROLL
  for (int e = 0; e < 9; ++e) to.at[e / 3][e % 3] = from.at[e / 3][e % 3];
}

CROM_INLINE Matrix plus_diagonal(const Matrix& a, Vec x) {
  return matrix_of([&](int i, int j) { return i == j ? a.at[i][j] + x : a.at[i][j]; });
}

CROM_INLINE Matrix transposed(const Matrix& a) {
  return matrix_of([&](int i, int j) { return a.at[j][i]; });
}

CROM_INLINE Vec row_dot(const Matrix& a, int i, const Matrix& b, int j) {
  return fma(a.at[i][0], b.at[j][0], fma(a.at[i][1], b.at[j][1], a.at[i][2] * b.at[j][2]));
}

// start + (a^T a)(i, j)
CROM_INLINE Vec plus_gram(Vec start, const Matrix& a, int i, int j) {
  return fma(a.at[0][i], a.at[0][j],
             fma(a.at[1][i], a.at[1][j], fma(a.at[2][i], a.at[2][j], start)));
}

CROM_INLINE Matrix operator*(const Matrix& a, const Matrix& b) {
  const Matrix columns = transposed(b);
  return matrix_of([&](int i, int j) { return row_dot(a, i, columns, j); });
}

CROM_INLINE Matrix cofactors(const Matrix& a) {
  return matrix_of([&](int i, int j) {
    const int i1 = (i + 1) % 3, i2 = (i + 2) % 3, j1 = (j + 1) % 3, j2 = (j + 2) % 3;
    return fnma(a.at[i1][j2], a.at[i2][j1], a.at[i1][j1] * a.at[i2][j2]);
  });
}

}  // namespace crom::CROM_ISA
