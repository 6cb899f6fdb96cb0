// The core's own tests. They need no library, so that they cross-compile and run under an emulator.
#pragma once

#include <cmath>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

namespace crom::test {

struct Case {
  const char* name;
  void (*body)();
};

inline std::vector<Case>& cases() {
  static std::vector<Case> all;
  return all;
}

#define TEST(name)                                                            \
  static void name();                                                         \
  static const bool name##_listed = (cases().push_back({#name, name}), true); \
  static void name()

inline void expect(bool holds, const std::string& what) {
  if (!holds) throw std::runtime_error(what);
}

// No entry may be further from the truth than `tolerance` times the truth's largest.
template <class T>
void expect_close(const std::vector<T>& found, const std::vector<double>& truth, double tolerance,
                  const std::string& what) {
  expect(found.size() == truth.size() && !truth.empty(), what + " has the wrong size");
  double largest = 0;
  for (double x : truth) largest = std::max(largest, std::abs(x));
  for (size_t i = 0; i < truth.size(); ++i) {
    expect(std::abs(found[i] - truth[i]) <= tolerance * largest,
           what + "[" + std::to_string(i) + "] is " + std::to_string(found[i]) + ", not " +
               std::to_string(truth[i]));
  }
}

template <class T>
std::vector<T> random_numbers(std::mt19937& rng, size_t count, double bound) {
  std::vector<T> numbers(count);
  for (T& x : numbers) x = static_cast<T>(bound * (rng() / 2147483648.0 - 1));
  return numbers;
}

}  // namespace crom::test
