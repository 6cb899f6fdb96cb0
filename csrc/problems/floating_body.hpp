#pragma once

#include "problems/equation.hpp"
#include "problems/floating_motion.hpp"

namespace crom {

// An elastic body that is carried or flies. Its q is the shift of the centre, the rotation vector,
// and the coefficients of modes that are orthonormal in the mass.
//
// A twin on fewer modes and tetrahedra runs beside it. How far their deformations part is the
// defect.
class FloatingBody final : public Equation {
 public:
  // `rigid` (6, latents) gives the rigid part of some coefficients. The body starts with the
  // `velocity` and the `spin`.
  FloatingBody(FloatingDrive drive, FloatingMotion motion, FloatingMotion twin, TallMatrix rigid,
               Triple velocity, Triple spin);

  void rate(const FieldState&, double, float*) override {}
  bool steps_itself() const override { return true; }
  void restart_at(const double* q) override;
  void arrive(const double* q, const double* w, double dt) override;
  bool advance(double time, double* q) override;
  std::vector<double>* memory() override { return &memory_; }
  bool calls_back() const override { return drive_.grips.calls_back() || drive_.loads.schedule; }
  Loads* loads() override { return &drive_.loads; }

  // `reaches` is (loads, 3, latents): how far each coefficient moves each load's region.
  void set_loads(Loads loads, const float* reaches);
  size_t grip_count() const { return drive_.grips.count(); }
  void aim(const Pose* targets, double time) { drive_.grips.aim(targets, time, part(kGrips)); }
  void read_poses(Pose* out, double time) { drive_.grips.read(out, time, part(kGrips)); }
  // Goes on from another body's run. On the same basis it takes the whole state, but for the
  // grips' paths and the contacts. On another it keeps its own, and the other's present error.
  void take_over(FloatingBody& other, bool is_alike);

  // Its parts are relative to the deformation's root mean square over the run.
  std::optional<Defect> defect() const override;
  int latents() const { return static_cast<int>(latents_.size()); }
  int substeps() const { return motion_.substeps(dt); }

  double dt = 0;

 private:
  enum Total {
    kOwnSquares,
    kTwinSquares,
    kApartSquares,
    kLatestApart,
    kInheritedApart,
    kTouchTime,  // at the end of that step, or zero
    kApartAtTouch,
    kTotals
  };
  // The remainder is what the basis lacked of the first state. It fades, so that nothing jumps.
  enum Part { kRemainder, kMotion, kTwin, kGrips, kEnd };

  double* part(Part which) { return memory_.data() + offsets_[which]; }
  void start(const double* q, Triple velocity, Triple spin);
  double deformation_square(const float* coefficients) const;
  double distance() const;
  void compare(double time, bool has_touched);

  FloatingDrive drive_;
  FloatingMotion motion_, twin_;
  const TallMatrix rigid_;
  const Triple velocity_, spin_;
  std::vector<float> latents_, others_;
  size_t offsets_[kEnd + 1];
  std::vector<double> memory_;
};

}  // namespace crom
