#pragma once

namespace crom {

// Separate sums, so that it vectorises.
inline float dot(const float* a, const float* b, int count) {
  float sums[8] = {}, total = 0;
  int i = 0;
  for (; i + 8 <= count; i += 8) {
    for (int k = 0; k < 8; ++k) sums[k] += a[i + k] * b[i + k];
  }
  for (; i < count; ++i) total += a[i] * b[i];
  for (float sum : sums) total += sum;
  return total;
}

}  // namespace crom
