#include "problems/contact.hpp"

namespace crom {
namespace {

// Of projected Gauss-Seidel, which starts from the last step's impulses.
constexpr int kSweeps = 4;
// A point's memory: whether it is stuck, and else the last force on it.
constexpr int kStuck = 0, kForce = 1, kRemembered = 4;
constexpr float kNever = 3e38f;

Vector3 recalled(const double* p) {
  return {{static_cast<float>(p[0]), static_cast<float>(p[1]), static_cast<float>(p[2])}};
}

}  // namespace

Contact::Contact(std::shared_ptr<const Surface> surface, std::vector<Obstacle> obstacles,
                 float frequency)
    : surface_(std::move(surface)),
      obstacles_(std::move(obstacles)),
      frequency_(frequency),
      due_(obstacles_.empty() ? 0 : surface_->masses.size()),
      ahead_(surface_->columns),
      unpulled_(surface_->modes),
      moved_(3 * due_.size() + 3),
      rows_(3 * due_.size()),
      anchors_(due_.empty() ? 0 : surface_->modes) {
  slides_.reserve(due_.size());
  float least = 1;
  for (float reach : surface_->reaches) least = std::min(least, reach);
  for (const Obstacle& obstacle : obstacles_) {
    fastest_obstacle_ = std::max(fastest_obstacle_, length(obstacle.velocity) / least);
  }
}

size_t Contact::memory_size() const { return anchors_.memory_size() + kRemembered * due_.size(); }

double* Contact::remembered(int32_t point) const {
  return memory_ + anchors_.memory_size() + kRemembered * point;
}

void Contact::restart() {
  std::fill(due_.begin(), due_.end(), 0.0f);
  std::fill(ahead_.begin(), ahead_.end(), 0.0f);
  travel_ = 0;
  anchors_.forget_factors();
}

// Returns how many points may have reached an obstacle, and lists their rows.
int64_t Contact::look_ahead(const float* coefficients, const float* velocities, float dt) {
  float square = 0;
  for (int j = 0; j < surface_->modes; ++j) {
    const float next = coefficients[j] + dt * velocities[j];
    square += (next - ahead_[j]) * (next - ahead_[j]);
    ahead_[j] = next;
  }
  travel_ += std::sqrt(square) + dt * fastest_obstacle_;
  const float *const due = due_.data(), horizon = static_cast<float>(1.0001 * travel_);
  int32_t* row = rows_.data();
  for (int32_t point = 0, count = static_cast<int32_t>(due_.size()); point < count; ++point) {
    if (due[point] > horizon) continue;
    for (int c = 0; c < 3; ++c) *row++ = 3 * point + c;
  }
  return (row - rows_.data()) / 3;
}

float Contact::clearance(Vector3 position, float time) const {
  float least = kNever;
  for (const Obstacle& obstacle : obstacles_) {
    least = std::min(least, obstacle.distance(position - time * obstacle.velocity) - obstacle.skin);
  }
  return least;
}

// Returns whether the point touches, on its way from `start` to `end`.
bool Contact::touch(int32_t point, Vector3 start, Vector3 end, float time, float dt) {
  double* const kept = remembered(point);
  for (size_t i = 0; i < obstacles_.size() && !kept[kStuck]; ++i) {
    const Obstacle& obstacle = obstacles_[i];
    const Vector3 p = start - time * obstacle.velocity, way = end - start - dt * obstacle.velocity;
    const Obstacle::Gap gap = obstacle.gap(p);
    const bool apart = gap.size > obstacle.skin, lands = obstacle.gap(p + way).size < obstacle.skin;
    if (obstacle.friction >= 0) {
      // One that pushed in the last step may have to again, once its neighbours have.
      if (!lands && dot(recalled(kept + kForce), gap.normal) <= 0) continue;
      const Vector3 closing = obstacle.velocity - gap.size / dt * gap.normal;
      slides_.push_back({point, obstacle.friction, gap.normal, closing, {}});
      return true;
    }
    if (apart && !lands) continue;
    const Vector3 place = p + (apart ? obstacle.landing(p, way) : 0) * way;
    const double stiffness = double{surface_->masses[point]} * frequency_ * frequency_;
    anchors_.add(*surface_, point, place, obstacle.velocity, stiffness, memory_);
    kept[kStuck] = 1;
  }
  std::fill_n(kept + kForce, 3, 0.0);
  return kept[kStuck];
}

void Contact::find_touches(const float* coefficients, const float* velocities, float time,
                           float dt) {
  const int64_t count = look_ahead(coefficients, velocities, dt);
  matrix_kernels().dot_rows(surface_->rows.data(), surface_->columns, rows_.data(), 3 * count,
                            ahead_.data(), moved_.data());
  slides_.clear();
  for (int64_t i = 0; i < count; ++i) {
    const int32_t point = rows_[3 * i] / 3;
    const Vector3 origin = surface_->origins[point], end = origin + load3(&moved_[3 * i]);
    const float room = clearance(end, time + dt);
    if ((room <= 0 || due_[point] == 0) &&
        touch(point, origin + surface_->motion(point, coefficients), end, time, dt)) {
      due_[point] = remembered(point)[kStuck] ? kNever : 0;
    } else {
      due_[point] = static_cast<float>(travel_ + std::max(room, 0.0f) / surface_->reaches[point]);
    }
  }
}

void Contact::relax(Slide& touch, float dt, float* velocities) const {
  const float phase = frequency_ * dt;
  const float give = 1 / (surface_->masses[touch.point] * phase * phase);
  const Vector3 n = touch.normal, before = touch.impulse;
  const Vector3 missed = touch.closing - surface_->motion(touch.point, velocities);
  const Vector3 wanted = before + 1 / (surface_->mobilities[touch.point] + give) *
                                      (missed - give * dot(before, n) * n);
  const Vector3 along = wanted - dot(wanted, n) * n;
  const float pressure = std::max(dot(wanted, n), 0.0f), drag = length(along);
  const float most = touch.friction * pressure;
  touch.impulse = pressure * n + (drag > most ? most / drag : 1) * along;
  surface_->push(touch.point, touch.impulse - before, velocities);
}

void Contact::slide(float* velocities, float dt) {
  for (Slide& touch : slides_) {
    touch.impulse = dt * recalled(remembered(touch.point) + kForce);
    surface_->push(touch.point, touch.impulse, velocities);
  }
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (Slide& touch : slides_) relax(touch, dt, velocities);
  }
  for (const Slide& touch : slides_) {
    std::copy_n((1 / dt * touch.impulse).at, 3, remembered(touch.point) + kForce);
  }
}

void Contact::deflect(const float* coefficients, float* velocities, float time, float dt,
                      double* memory) {
  if (due_.empty()) return;
  memory_ = memory;
  std::copy_n(velocities, unpulled_.size(), unpulled_.begin());
  anchors_.pull(coefficients, velocities, time, dt, memory_);
  find_touches(coefficients, velocities, time, dt);
  if (anchors_.have_changed()) {
    std::copy(unpulled_.begin(), unpulled_.end(), velocities);
    anchors_.pull(coefficients, velocities, time, dt, memory_);
  }
  slide(velocities, dt);
}

}  // namespace crom
