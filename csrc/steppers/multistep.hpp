// The theta method and BDF2 for  mass y' = rate(t, y),  where a row with no mass is a constraint.
// A traced equation takes these steps at full and at reduced order.
// ThetaMethod has no mass, and solves for a step's change, since its fields have only 32 bits.
#pragma once

#include <cstdint>

namespace crom {

// mass (lead · next - by_last · y - by_earlier · before) / dt
//     = weight · rate(next) + (1 - weight) · rate(y)
struct Multistep {
  double lead, by_last, by_earlier, weight;

  static Multistep theta(double weight) { return {1, 1, 0, weight}; }
  static Multistep bdf2() { return {1.5, 2, -0.5, 1}; }

  // add_rate(factor) adds the rate at the start to what is known. solve(lead, weight) then goes
  // from the guess in `next` to the solution of  mass (lead · next - past) / dt = weight ·
  // rate(next) + known,  and returns false if it fails.
  template <class AddRate, class Solve>
  bool step(int64_t size, const double* y, const double* before, double* past, double* next,
            AddRate add_rate, Solve solve) const {
    if (weight < 1) add_rate(1 - weight);
    for (int64_t i = 0; i < size; ++i) {
      past[i] = by_last * y[i] + by_earlier * before[i];
      next[i] = 2 * y[i] - before[i];
    }
    return solve(lead, weight);
  }
};

}  // namespace crom
