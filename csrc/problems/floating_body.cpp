#include "problems/floating_body.hpp"

#include "linalg/dot.hpp"

namespace crom {
namespace {

// Of the remainder, by each step.
constexpr double kRemainderKept = 0.8;
// Of the body's size squared. A deformation below this is rounding, and counts as this large.
constexpr double kFaintSquare = 1e-14;

}  // namespace

FloatingBody::FloatingBody(FloatingDrive drive, FloatingMotion motion, FloatingMotion twin,
                           TallMatrix rigid, Triple velocity, Triple spin)
    : Equation({6 + rigid.columns(), 6 + rigid.columns(), 1, 1}),
      drive_(std::move(drive)),
      motion_(std::move(motion)),
      twin_(std::move(twin)),
      rigid_(std::move(rigid)),
      velocity_(velocity),
      spin_(spin),
      latents_(rigid_.columns()),
      others_(latents_.size()) {
  offsets_[kRemainder] = kTotals;
  offsets_[kMotion] = kTotals + latents_.size();
  offsets_[kTwin] = offsets_[kMotion] + motion_.memory_size();
  offsets_[kGrips] = offsets_[kTwin] + twin_.memory_size();
  offsets_[kEnd] = offsets_[kGrips] + drive_.grips.memory_size();
  memory_.resize(offsets_[kEnd]);
}

void FloatingBody::set_loads(Loads loads, const float* reaches) {
  static_cast<Loads&>(drive_.loads) = std::move(loads);
  drive_.loads.reserve();
  motion_.reach(drive_, reaches), twin_.reach(drive_, reaches);
}

// `others_` holds the coefficients' rates.
void FloatingBody::start(const double* q, Triple velocity, Triple spin) {
  std::fill(memory_.begin(), memory_.end(), 0.0);
  const Matrix3 rotation = rotation_by(Triple::of(q + 3));
  const FloatingFrame frame{rotation, Triple::of(q), velocity, rotation.back(spin)};
  std::copy_n(q + 6, latents(), latents_.begin());
  motion_.start(drive_, frame, latents_.data(), others_.data(), part(kMotion));
  twin_.start(drive_, frame, latents_.data(), others_.data(), part(kTwin));
  motion_.write_latents(latents_.data());
  for (int j = 0; j < latents(); ++j) part(kRemainder)[j] = q[6 + j] - latents_[j];
}

void FloatingBody::restart_at(const double* q) {
  std::fill(others_.begin(), others_.end(), 0.0f);
  start(q, velocity_, spin_);
}

void FloatingBody::arrive(const double* q, const double* w, double step) {
  const Triple now = Triple::of(q + 3), before = now - step * Triple::of(w + 3);
  std::copy_n(w + 6, latents(), others_.begin());
  start(q, Triple::of(w), 1 / step * rotation_vector(rotation_by(now) * rotation_by(-1 * before)));
}

void FloatingBody::take_over(FloatingBody& other, bool is_alike) {
  is_alike &= std::equal(offsets_, offsets_ + kEnd, other.offsets_);
  std::copy_n(other.memory_.begin(), is_alike ? offsets_[kGrips] : size_t{kTotals},
              memory_.begin());
  if (!is_alike) memory_[kInheritedApart] += memory_[kLatestApart];
  motion_.forget_obstacles(part(kMotion)), twin_.forget_obstacles(part(kTwin));
}

double FloatingBody::deformation_square(const float* coefficients) const {
  float parts[6];
  rigid_.multiply(coefficients, 1, parts);
  return std::max(dot(coefficients, coefficients, latents()) - dot(parts, parts, 6), 0.0f);
}

double FloatingBody::distance() const {
  return std::sqrt(memory_[kApartSquares] / (memory_[kOwnSquares] + 1e-300));
}

void FloatingBody::compare(double time, bool has_touched) {
  if (has_touched && !memory_[kTouchTime]) {
    memory_[kTouchTime] = time, memory_[kApartAtTouch] = distance();
  }
  twin_.write_latents(others_.data());
  const double faint = kFaintSquare * motion_.size_square();
  memory_[kOwnSquares] += deformation_square(latents_.data()) + faint;
  memory_[kTwinSquares] += deformation_square(others_.data()) + faint;
  for (int j = 0; j < latents(); ++j) others_[j] -= latents_[j];
  memory_[kLatestApart] = deformation_square(others_.data());
  memory_[kApartSquares] += memory_[kLatestApart] + memory_[kInheritedApart];
}

bool FloatingBody::advance(double time, double* q) {
  drive_.loads.sample(time, dt);
  drive_.grips.plan(time, dt, part(kGrips));
  const bool has_touched = motion_.advance(drive_, time, dt, part(kMotion));
  twin_.advance(drive_, time, dt, part(kTwin));
  motion_.write_latents(latents_.data());
  compare(time + dt, has_touched);
  motion_.frame().centre.store(q), rotation_vector(motion_.frame().rotation).store(q + 3);
  double* const remainder = part(kRemainder);
  for (int j = 0; j < latents(); ++j) {
    remainder[j] = std::abs(remainder[j]) > 1e-30 ? kRemainderKept * remainder[j] : 0;
    q[6 + j] = latents_[j] + remainder[j];
  }
  return true;
}

std::optional<Defect> FloatingBody::defect() const {
  const double ratio = (memory_[kTwinSquares] + 1e-300) / (memory_[kOwnSquares] + 1e-300);
  return Defect{distance(), 0, memory_[kTouchTime] ? memory_[kTouchTime] : -1,
                memory_[kApartAtTouch], std::abs(std::sqrt(ratio) - 1)};
}

}  // namespace crom
