#include "problems/grip_paths.hpp"

#include <algorithm>
#include <cstring>
#include <stdexcept>

namespace crom {
namespace {

// A path is smooth if its third difference is below this share of its second. For a sine, that is
// a period of 12 steps or more.
constexpr double kSmoothPath = 0.5;
// Of the largest second difference, by each step; and of the size, which is rounding.
constexpr double kBendKept = 0.9, kPoseRounding = 1e-7;

}  // namespace

GripPaths::GripPaths(std::vector<SteadyGrip> grips, PoseSchedule schedule, double size)
    : grips_(std::move(grips)),
      schedule_(std::move(schedule)),
      size_(size),
      tracks_(count()),
      paths_(count()) {
  for (std::vector<Pose>& slot : poses_) slot.resize(count());
  for (size_t grip : schedule_.grips) {
    if (grip >= count()) throw std::invalid_argument("a pose belongs to no grip");
  }
}

const std::vector<Pose>& GripPaths::own_poses(double time, int slot) {
  for (size_t g = 0; g < count(); ++g) poses_[slot][g] = grips_[g].at(time);
  if (calls_back()) schedule_.set(time, poses_[slot]);
  return poses_[slot];
}

void GripPaths::begin(double time, double* memory) {
  std::memcpy(tracks_.data(), memory, count() * sizeof(Track));
  if (tracks_[0].has_begun) return;
  const std::vector<Pose>& now = own_poses(time, 0);
  for (size_t g = 0; g < count(); ++g) tracks_[g] = {{now[g], now[g], now[g]}, now[g], 0, 1, 0, 0};
}

void GripPaths::aim(const Pose* targets, double time, double* memory) {
  if (!count()) return;
  begin(time, memory);
  for (Track& track : tracks_) track.target = *targets++, track.is_aimed = 1;
  std::memcpy(memory, tracks_.data(), count() * sizeof(Track));
}

void GripPaths::read(Pose* out, double time, double* memory) {
  if (!count()) return;
  begin(time, memory);
  for (const Track& track : tracks_) *out++ = track.target;
}

GripPaths::Twist GripPaths::twist(size_t grip, const Pose& to) const {
  const Pose& from = paths_[grip].start;
  return {rotation_vector(to.rotation * from.rotation.transposed()),
          to(grips_[grip].centre) - from(grips_[grip].centre)};
}

// The cubic through the last three poses and the target, or else a line. Returns which.
bool GripPaths::extend_history(size_t grip, Track& track) {
  const Twist end = twist(grip, track.target);
  const Twist last = twist(grip, track.past[1]), earlier = twist(grip, track.past[2]);
  const Twist second{end.turn + last.turn, end.move + last.move};
  const Twist third{end.turn + 3 * last.turn - earlier.turn,
                    end.move + 3 * last.move - earlier.move};
  const auto distance = [&](const Twist& a) { return size_ * norm(a.turn) + norm(a.move); };
  const bool is_smooth = distance(third) <= kSmoothPath * track.bend + kPoseRounding * size_;
  track.bend = is_smooth ? std::max(kBendKept * track.bend, distance(second)) : distance(second);
  Twist* const terms = paths_[grip].terms;
  for (Triple Twist::* part : {&Twist::turn, &Twist::move}) {
    terms[2].*part = is_smooth / 6.0 * (third.*part);
    terms[1].*part = is_smooth / 2.0 * (second.*part);
    terms[0].*part = end.*part - terms[1].*part - terms[2].*part;
  }
  return is_smooth;
}

void GripPaths::fit_within(size_t grip, const Pose& end) {
  const Twist a = twist(grip, poses_[0][grip]), b = twist(grip, poses_[1][grip]);
  const Twist c = twist(grip, end);
  Twist* const terms = paths_[grip].terms;
  for (Triple Twist::* part : {&Twist::turn, &Twist::move}) {
    terms[0].*part = 9 * (a.*part) - 4.5 * (b.*part) + c.*part;
    terms[2].*part = 13.5 * (a.*part - b.*part) + 4.5 * (c.*part);
    terms[1].*part = c.*part - terms[0].*part - terms[2].*part;
  }
}

void GripPaths::plan(double time, double dt, double* memory) {
  if (!count()) return;
  begin(time, memory);
  const bool is_aimed = tracks_[0].is_aimed;
  if (!is_aimed) own_poses(time + dt, 2);
  bool is_smooth = tracks_[0].steps >= 2 && calls_back();
  for (size_t g = 0; g < count(); ++g) {
    if (!is_aimed) tracks_[g].target = poses_[2][g];
    paths_[g].start = tracks_[g].past[0];
    is_smooth &= extend_history(g, tracks_[g]);
  }
  if (!is_aimed && !is_smooth) {
    own_poses(time + dt / 3, 0), own_poses(time + 2 * dt / 3, 1);
    for (size_t g = 0; g < count(); ++g) fit_within(g, tracks_[g].target);
  }
  for (Track& track : tracks_) {
    track.past[2] = track.past[1], track.past[1] = track.past[0], track.past[0] = track.target;
    ++track.steps;
  }
  std::memcpy(memory, tracks_.data(), count() * sizeof(Track));
}

Pose GripPaths::at(size_t grip, double share) const {
  const auto& [start, terms] = paths_[grip];
  const auto along = [&, &terms = terms](Triple Twist::* part) {
    return share * (terms[0].*part + share * (terms[1].*part + share * (terms[2].*part)));
  };
  const Matrix3 rotation = rotation_by(along(&Twist::turn)) * start.rotation;
  const Triple centre = grips_[grip].centre;
  return {rotation, start(centre) + along(&Twist::move) - rotation * centre};
}

}  // namespace crom
