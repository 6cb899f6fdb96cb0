// Vectors, rotations and rigid transforms in three dimensions, in 64 bits.
#pragma once

#include <cmath>

namespace crom {

struct Triple {
  double at[3];

  template <class T>
  static Triple of(const T* p) {
    return {{static_cast<double>(p[0]), static_cast<double>(p[1]), static_cast<double>(p[2])}};
  }
  template <class T>
  void store(T* p) const {
    for (int c = 0; c < 3; ++c) p[c] = static_cast<T>(at[c]);
  }
  double& operator[](int c) { return at[c]; }
  double operator[](int c) const { return at[c]; }
};

inline Triple operator+(Triple a, Triple b) { return {{a[0] + b[0], a[1] + b[1], a[2] + b[2]}}; }
inline Triple operator-(Triple a, Triple b) { return {{a[0] - b[0], a[1] - b[1], a[2] - b[2]}}; }
inline Triple operator*(double s, Triple a) { return {{s * a[0], s * a[1], s * a[2]}}; }
inline double dot(Triple a, Triple b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
inline double norm(Triple a) { return std::sqrt(dot(a, a)); }
inline Triple cross(Triple a, Triple b) {
  return {{a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]}};
}

// By rows.
struct Matrix3 {
  Triple at[3];

  static Matrix3 diagonal(double x) { return {{{{x, 0, 0}}, {{0, x, 0}}, {{0, 0, x}}}}; }
  // The matrix of the cross product with w.
  static Matrix3 crossing(Triple w) {
    return {{{{0, -w[2], w[1]}}, {{w[2], 0, -w[0]}}, {{-w[1], w[0], 0}}}};
  }
  template <class T>
  static Matrix3 of(const T* p, int stride = 3) {
    return {{Triple::of(p), Triple::of(p + stride), Triple::of(p + 2 * stride)}};
  }
  Triple& operator[](int i) { return at[i]; }
  Triple operator[](int i) const { return at[i]; }
  double trace() const { return at[0][0] + at[1][1] + at[2][2]; }
  // The transpose times x.
  Triple back(Triple x) const { return x[0] * at[0] + x[1] * at[1] + x[2] * at[2]; }
  Matrix3 transposed() const {
    return {{{{at[0][0], at[1][0], at[2][0]}},
             {{at[0][1], at[1][1], at[2][1]}},
             {{at[0][2], at[1][2], at[2][2]}}}};
  }
};

inline Triple operator*(const Matrix3& a, Triple x) {
  return {{dot(a[0], x), dot(a[1], x), dot(a[2], x)}};
}
inline Matrix3 operator*(const Matrix3& a, const Matrix3& b) {
  return {{b.back(a[0]), b.back(a[1]), b.back(a[2])}};
}
inline Matrix3 operator*(double s, const Matrix3& a) { return {{s * a[0], s * a[1], s * a[2]}}; }
inline Matrix3 operator+(const Matrix3& a, const Matrix3& b) {
  return {{a[0] + b[0], a[1] + b[1], a[2] + b[2]}};
}
inline Matrix3 operator-(const Matrix3& a, const Matrix3& b) { return a + -1 * b; }
inline double determinant(const Matrix3& a) { return dot(a[0], cross(a[1], a[2])); }
inline Matrix3 inverted(const Matrix3& a) {
  const Matrix3 cofactors{{cross(a[1], a[2]), cross(a[2], a[0]), cross(a[0], a[1])}};
  return 1 / determinant(a) * cofactors.transposed();
}
// Twice the vector whose cross product is the matrix's antisymmetric part.
inline Triple axial(const Matrix3& a) {
  return {{a[2][1] - a[1][2], a[0][2] - a[2][0], a[1][0] - a[0][1]}};
}

// Rodrigues' formula, for a rotation vector.
inline Matrix3 rotation_by(Triple vector) {
  const double angle = norm(vector), half = angle / 2;
  const double sine = angle > 1e-8 ? std::sin(half) / angle : 0.5;
  const Matrix3 k = Matrix3::crossing(sine * vector);
  return Matrix3::diagonal(1) + 2 * std::cos(half) * k + 2 * (k * k);
}

// The inverse, with an angle of at most pi.
inline Triple rotation_vector(const Matrix3& r) {
  Triple axis = axial(r);
  const double sine = norm(axis) / 2, cosine = (r.trace() - 1) / 2;
  const double angle = std::atan2(sine, cosine);
  if (cosine > -0.5) return (sine > 1e-8 ? angle / sine / 2 : 0.5) * axis;
  // Near a half turn, only the symmetric part tells the axis.
  const Matrix3 outer = r + r.transposed() - Matrix3::diagonal(2 * cosine);
  int largest = 0;
  for (int i = 1; i < 3; ++i) largest = outer[i][i] > outer[largest][largest] ? i : largest;
  return std::copysign(angle / norm(outer[largest]), dot(outer[largest], axis)) * outer[largest];
}

// One step of Newton's iteration for the closest rotation, which squares a small error.
inline Matrix3 straightened(const Matrix3& r) { return 1.5 * r - 0.5 * (r * (r.transposed() * r)); }

// x -> rotation x + shift
struct Pose {
  // What a rotation in 32 bits, or one written with five digits, may miss.
  static constexpr double kRounding = 1e-4;

  Matrix3 rotation;
  Triple shift;

  static Pose identity() { return {Matrix3::diagonal(1), {}}; }
  // From a row-major (4, 4).
  static Pose of(const double* m) {
    return {straightened(Matrix3::of(m, 4)), {{m[3], m[7], m[11]}}};
  }
  static bool is_rigid(const double* m) {
    const Matrix3 r = Matrix3::of(m, 4), miss = r * r.transposed() - Matrix3::diagonal(1);
    return norm(miss[0]) + norm(miss[1]) + norm(miss[2]) < 3 * kRounding && determinant(r) > 0 &&
           norm(Triple::of(m + 12)) + std::abs(m[15] - 1) < kRounding &&
           std::abs(m[3]) + std::abs(m[7]) + std::abs(m[11]) < 1e30;
  }
  void store(double* m) const {
    for (int i = 0; i < 3; ++i)
      rotation[i].store(m + 4 * i), m[4 * i + 3] = shift[i], m[12 + i] = 0;
    m[15] = 1;
  }
  Triple operator()(Triple x) const { return rotation * x + shift; }
};

}  // namespace crom
