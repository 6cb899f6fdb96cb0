// When a search stops and when a step fails, on any processor.
#pragma once

#include "linalg/normal_equations.hpp"

namespace crom {

struct Stopping {
  int iterations;
  double tolerance;  // on the last correction to q, relative to the whole way come
};

// The last correction is still applied, so a step is good to about the square of the tolerance.
constexpr Stopping kStepStopping{20, 1e-2};
constexpr int kFitIterations = 100, kMaxHalvings = 20;

// `size` is the weighted |g|², and `step` and `way` are squared lengths in q.
CROM_SHARED bool has_settled(LinearFit fit, double size, double step, double way, Stopping rule) {
  // A gain that is lost in the rounding of g cannot be confirmed, and one that is tiny beside what
  // is still missed is not worth a search.
  const bool worthwhile = fit.explained > 1e-13 * size + 1e-5 * fit.total;
  return !worthwhile || step <= rule.tolerance * rule.tolerance * way;
}

CROM_SHARED bool decreases_enough(double cost, LinearFit fit, double length) {
  return cost <= fit.total - 1e-4 * length * fit.explained;
}

CROM_SHARED bool is_representable(double latent) { return fabs(latent) < 1e15; }

// Signs of how far a step can be trusted.
struct Diagnostics {
  double missed, rate;  // the weighted root mean square of the rate not followed, and of all of it
  double distance;      // of the new q from the trained region
};

// From the fit of a rate times `duration`.
CROM_SHARED Diagnostics diagnostics_of(LinearFit fit, double duration) {
  const double missed = fit.total < fit.explained ? 0 : fit.total - fit.explained;
  return {::sqrt(missed) / duration, ::sqrt(fit.total) / duration, 0};
}

}  // namespace crom
