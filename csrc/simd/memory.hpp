#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <new>
#include <vector>

namespace crom {

template <class T>
struct CacheLineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};

  CacheLineAllocator() = default;
  template <class U>
  CacheLineAllocator(const CacheLineAllocator<U>&) {}
  T* allocate(size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), kAlignment)); }
  void deallocate(T* p, size_t) { ::operator delete(p, kAlignment); }
  bool operator==(const CacheLineAllocator&) const { return true; }
  bool operator!=(const CacheLineAllocator&) const { return false; }
};

template <class T>
using AlignedVector = std::vector<T, CacheLineAllocator<T>>;

// The calling thread's workspace for a kernel. It only grows, so a steady loop never allocates.
inline float* kernel_scratch(size_t floats) {
  thread_local AlignedVector<float> scratch;
  if (scratch.size() < floats) scratch.resize(floats);
  return scratch.data();
}

template <class Vector>
auto* data_or_null(Vector& values) {
  return values.empty() ? nullptr : values.data();
}

template <class T>
bool all_finite(const T* values, int64_t count) {
  // x - x is NaN for an infinity or a NaN. Independent sums let the compiler vectorise.
  T sums[16] = {};
  int64_t i = 0;
  for (; i + 16 <= count; i += 16) {
    for (int j = 0; j < 16; ++j) sums[j] += values[i + j] - values[i + j];
  }
  T total = 0;
  for (; i < count; ++i) total += values[i] - values[i];
  for (T sum : sums) total += sum;
  return total == 0;
}

}  // namespace crom
