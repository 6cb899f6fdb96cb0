#pragma once

#include "problems/poses.hpp"

namespace crom {

// From the time `since` on, it moves what it holds from the `placement`, at its velocity and spin.
struct SteadyGrip {
  Pose placement;
  Triple pivot;   // at that time
  Triple centre;  // of what it holds, at rest
  Triple velocity, spin;
  double since;

  Pose at(double time) const {
    const Matrix3 turn = rotation_by((time - since) * spin);
    return {turn * placement.rotation,
            turn * (placement.shift - pivot) + pivot + (time - since) * velocity};
  }
};

// The grips' poses within a step: cubics in the rotation vector and in the centre's position.
//
// A call of a pose function costs as much as the step. So where the poses at the last steps' ends
// are smooth, the cubic goes through those. Elsewhere it goes through two more poses within the
// step, or is a straight line if the caller sets the poses.
class GripPaths {
 public:
  // `size` is the body's, by which an angle counts as a distance.
  GripPaths(std::vector<SteadyGrip> grips, PoseSchedule schedule, double size);

  size_t count() const { return grips_.size(); }
  bool calls_back() const { return !schedule_.grips.empty(); }
  size_t memory_size() const { return count() * sizeof(Track) / sizeof(double); }

  // In place of their own motion, they reach these by the end of the next step, and stay there.
  void aim(const Pose* targets, double time, double* memory);
  // Those aimed at, or else the present ones.
  void read(Pose* out, double time, double* memory);
  void plan(double time, double dt, double* memory);
  // At this share of the planned step.
  Pose at(size_t grip, double share) const;

 private:
  struct Twist {
    Triple turn, move;
  };
  struct Track {
    Pose past[3];  // the present one first
    Pose target;
    double is_aimed, has_begun, steps;
    double bend;  // the largest second difference of late
  };
  struct Path {
    Pose start;
    Twist terms[3];  // of the share, its square and its cube
  };

  void begin(double time, double* memory);
  const std::vector<Pose>& own_poses(double time, int slot);
  Twist twist(size_t grip, const Pose& to) const;
  bool extend_history(size_t grip, Track& track);
  void fit_within(size_t grip, const Pose& end);

  const std::vector<SteadyGrip> grips_;
  const PoseSchedule schedule_;
  const double size_;
  std::vector<Track> tracks_;
  std::vector<Path> paths_;
  std::vector<Pose> poses_[3];  // at a third of the step, at two thirds and at its end
};

}  // namespace crom
