#pragma once

#include <optional>

#include "estimate/probes.hpp"
#include "estimate/scale.hpp"
#include "estimate/sketch.hpp"

namespace crom {

// What all runs of one reduced form share.
struct MonitorPlan {
  std::vector<double> weights;  // of the probes, which add up to 1
  DenseMatrix cells;            // (cells, probes): means over wide regions
  std::vector<double> spreads;  // of each component: the units of a sketch's error
  bool vector;                  // whether the components count together
  bool inertia;                 // if so, rates are velocities, whose misses do not add up
  int interval;                 // the steps from one look at the probes to the next
  double duration, way;         // of a training run: in time, and in the latent space
};

// The error at a run's start.
struct FirstErrors {
  double miss = 0;  // its root mean square, if no sketch follows it
  // That of a part which no training run had, and the rate at which it grows.
  double seed = 0, growth = 0;
  std::vector<double> sketch;

  // From these in one list, which may be empty.
  static FirstErrors of(const std::vector<double>& all) {
    if (all.size() < 3) return {};
    return {all[0], all[1], all[2], {all.begin() + 3, all.end()}};
  }
};

// Follows a run step by step, and knows its defect at any time. Only construction allocates.
//
// The probes tell how much the field varies, which is what an error is relative to. The error
// itself comes from a sketch, or else from the rates that the equation misses at the probes.
class Monitor {
 public:
  Monitor(std::shared_ptr<const MonitorPlan> plan, std::shared_ptr<const RestrictedDecoder> field,
          std::optional<ProbedEquation> probed, std::optional<ErrorSketch> sketch);

  void restart(const double* q, const FirstErrors& first);
  // `missed` and `rate` are the step's own, at its samples.
  void record(const TakenStep& step, double missed, double rate, Equation& equation);
  Defect defect() const;

  const std::vector<double>& saved() const { return state_; }
  // Another monitor's state will do, whose present error then stays for good.
  void restore(const double* state, int64_t size, bool is_own);

 private:
  // The start of the state. Then come the sums for each component, and the errors.
  enum Total {
    kSteps,
    kTime,
    kWay,
    kLooks,
    kUnseen,  // the steps since the last look
    kFrames,  // that the field's sums stand for
    kLastMissed,
    kLastRate,
    kRateSquares,
    kMissedSquares,  // with inertia and no probed equation: of the samples' velocities
    kWantedSquares,
    kSketchSquares,
    kMiss,
    kSeed,
    kSeedFactor,  // for each step, or at first the growth rate
    kStartSquares,
    kLatestSquare,
    kTotals
  };
  enum Sum { kOffset, kValues, kValueSquares, kErrorSquares, kSmoothSquares, kSums };

  double* sums(Sum what) { return &state_[kTotals + what * components_]; }
  const double* sums(Sum what) const { return &state_[kTotals + what * components_]; }
  int64_t shared_size() const { return kTotals + kSums * components_; }

  bool is_due(double missed, double rate);
  void look(const TakenStep& step);
  void add_field(double frames);
  void add_errors(double steps, double dt);
  void add_imbalance(double steps);
  double variation(int component) const;
  double relative(const double* squares) const;

  const std::shared_ptr<const MonitorPlan> plan_;
  const std::shared_ptr<const RestrictedDecoder> field_;
  std::optional<ProbedEquation> probed_;
  std::optional<ErrorSketch> sketch_;
  const int components_;
  std::vector<double> state_, signals_, column_, means_;
  std::vector<float> value_;
};

}  // namespace crom
