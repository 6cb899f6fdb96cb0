// From a result's defect to its estimated error. Forms and interpolation share it.
#pragma once

#include <algorithm>
#include <cmath>

#include "problems/defect.hpp"

namespace crom {

// What the runs whose error is known say of defects.
struct Scale {
  // An equation may amplify a smooth error, as transport does that of a speed.
  static constexpr double kGrowth = 1.4;

  double factor;    // error over defect
  double floor;     // the error that no defect explains
  double familiar;  // beyond this defect the factor holds less and less
  // The smooth part that noise leaves: per rough part, and at least.
  double smooth_share, smooth_least;

  double estimate(Defect defect) const {
    const double novelty = std::max(1.0, defect.size / familiar);
    const double explained =
        defect.size * std::max(factor, std::pow(factor, 1 / std::sqrt(novelty)));
    const double smooth = defect.smooth * defect.smooth;
    const double rough = std::sqrt(std::max(defect.size * defect.size - smooth, 0.0));
    const double noise = std::max(smooth_share * rough, smooth_least);
    return std::sqrt(std::max(explained * explained, kGrowth * kGrowth * (smooth - noise * noise)) +
                     floor * floor);
  }
};

// What holds for all runs of one reduced form by one dt.
struct Estimator {
  // An error of phase grows by about this power of the time.
  static constexpr double kDrift = 1.5;
  // A run of this share of a training run's length is whole.
  static constexpr double kWhole = 0.9;

  Scale scale;
  // Where a defect only hints at the error, the estimate is never below the `least`. It also grows
  // with the indicator, and with the time beyond the `duration` of a training run.
  bool is_rough;
  double least, duration;
  // Contact makes most of a defect. A whole run with less than this has touched otherwise.
  double faintest;

  double estimate(Defect defect, double indicator, double time) const {
    const double plain = scale.estimate(defect);
    if (!is_rough || !std::isfinite(plain)) return plain;
    double growth =
        std::pow(std::max(1.0, indicator), 2) * std::pow(std::max(1.0, time / duration), kDrift);
    if (time >= kWhole * duration && 0 < defect.size && defect.size < faintest) {
      growth *= std::pow(faintest / defect.size, 2);
    }
    return std::max(plain, least) * growth;
  }
};

}  // namespace crom
