// One reduced run in one block: evaluate, update and project, with no return to the host.
//
// All threads take the same branches, on numbers that they read after a barrier. Each method ends
// with one, so the next may read what any thread wrote.
#pragma once

#include "cuda/equation.cuh"
#include "cuda/tile.cuh"

namespace crom::cuda {

// A run and its workspace, all in device memory.
struct Member {
  RunView run;
  Stopping stopping;
  const float* target;  // if set, there is no equation, and q is fitted to this
  int64_t first_step;   // the one that is recorded first
  bool failed;
  double* latents;
  Diagnostics* diagnostics;

  float *value, *jacobian, *dx, *laplacian, *forces, *rate;
  float *trial_value, *trial_jacobian, *residual, *scratch;
  double *sums, *work, *step, *next_q, *trial_q;
  LinearFit fit;
};

// Out of line: a step calls it from several places, and it would crowd the registers of each.
template <int Width>
__device__ __noinline__ void evaluate_at_width(const Net& net, const Evaluation& job,
                                               float* scratch) {
  evaluate_tiles<Width>(net, job, 0, 1, scratch);
}

// The width is chosen here, so that the rest of the step is compiled only once.
template <size_t... Index>
CROM_INLINE void evaluate_in_block(const Net& net, const Evaluation& job, float* scratch,
                                   std::index_sequence<Index...>) {
  ((net.width == kWidth<Index> ? evaluate_at_width<kWidth<Index>>(net, job, scratch) : void()),
   ...);
  if (net.width == 0) evaluate_at_width<0>(net, job, scratch);
}

// Out of line too: one thread runs it, and a copy at each call would only slow the build.
static __device__ __noinline__ void solve_alone(Member& member, int r) {
  member.fit = solve_normal_equations(member.sums, r, member.work, member.step);
}

class ReducedBlock {
 public:
  CROM_INLINE ReducedBlock(const Net& net, Member& member)
      : net_(net), member_(member), run_(member.run) {}

  CROM_INLINE bool step() {
    const Extent& size = run_.equation.extent;
    evaluate(run_.q, 0, size.samples, member_.value, member_.jacobian, member_.dx,
             member_.laplacian);
    evaluate(run_.q, size.samples, size.points - size.samples, member_.value + rows(), nullptr);
    update();
    const Diagnostics diagnostics =
        run_.gauss_newton || member_.target ? search() : project_linearly();
    return commit(diagnostics);
  }

 private:
  CROM_INLINE int64_t rows() const { return run_.equation.extent.samples * net_.components; }

  template <class Work>
  static CROM_INLINE void together(int64_t count, Work work) {
    for_each(block_team(), count, work);
    __syncthreads();
  }

  CROM_INLINE void evaluate(const double* q, int64_t first, int64_t count, float* value, float* dq,
                            float* dx = nullptr, float* laplacian = nullptr) const {
    const Numbers points{run_.points + first * net_.space_dim, true};
    evaluate_in_block(net_, {count, 1, points, {q, true}, value, dx, dq, laplacian, nullptr},
                      member_.scratch, WidthIndices{});
  }

  template <class T, class Combine>
  static CROM_INLINE T over_warp(T x, Combine combine) {
    CROM_UNROLL
    for (int distance = kWarp / 2; distance > 0; distance /= 2) {
      x = combine(x, __shfl_xor_sync(0xffffffffu, x, distance));
    }
    return x;
  }

  // In a fixed order, so every thread gets the very same number.
  template <class Combine>
  static CROM_INLINE double over_block(double x, Combine combine) {
    double* const parts = reinterpret_cast<double*>(shared_memory);
    x = over_warp(x, combine);
    if (threadIdx.x % kWarp == 0) parts[threadIdx.x / kWarp] = x;
    __syncthreads();
    x = parts[0];
    for (int warp = 1; warp < kThreads / kWarp; ++warp) x = combine(x, parts[warp]);
    __syncthreads();
    return x;
  }

  static CROM_INLINE double add(double a, double b) { return a + b; }

  template <class Row>
  CROM_INLINE double weighted_square(Row row) const {
    double sum = 0;
    for_each(block_team(), rows(), [&](int64_t i) {
      const double x = row(i);
      sum += run_.weights[i / net_.components] * x * x;
    });
    return over_block(sum, add);
  }

  CROM_INLINE void update() const {
    const EquationView& equation = run_.equation;
    const double time = run_.start_time + static_cast<double>(run_.steps) * run_.dt;
    const FieldState state{time, member_.value, run_.velocity, member_.dx, member_.laplacian};
    if (equation.kind == EquationView::Kind::kLinear) {
      return together(rows(),
                      [&](int64_t row) { member_.rate[row] = linear_rate(equation, state, row); });
    }
    if (equation.kind != EquationView::Kind::kSolid) return;
    const SolidView& solid = equation.solid;
    together(3 * equation.extent.points, [&](int64_t i) { member_.forces[i] = 0; });
    add_forces(block_team(), solid.blocks, solid.block_count, solid.material, member_.value,
               member_.forces);
    __syncthreads();
    together(equation.extent.samples, [&](int64_t i) {
      store3(member_.rate + 3 * i,
             solid_rate(solid, state, static_cast<float>(run_.dt), member_.forces, i));
    });
  }

  // Leaves the solution in `step`. Each warp sums some entries of the normal equations.
  CROM_INLINE LinearFit least_squares(const float* jacobian, const float* b) const {
    const int r = net_.latent_dim, lane = threadIdx.x % kWarp;
    for (int entry = threadIdx.x / kWarp, i = 0; entry < triangle(r + 1);
         entry += kThreads / kWarp) {
      while (triangle(i + 1) <= entry) ++i;
      const int j = entry - triangle(i);
      double sum = 0;
      for (int64_t row = lane; row < rows(); row += kWarp) {
        const double left = i < r ? jacobian[row * r + i] : b[row];
        sum +=
            run_.weights[row / net_.components] * left * (j < r ? jacobian[row * r + j] : b[row]);
      }
      sum = over_warp(sum, add);
      if (lane == 0) member_.sums[entry] = sum;
    }
    __syncthreads();
    together(1, [&](int64_t) { solve_alone(member_, r); });
    return member_.fit;
  }

  CROM_INLINE Diagnostics project_linearly() const {
    const LinearFit fit = least_squares(member_.jacobian, member_.rate);
    together(net_.latent_dim,
             [&](int64_t j) { member_.next_q[j] = run_.q[j] + run_.dt * member_.step[j]; });
    return diagnostics_of(fit, 1);
  }

  // Fills `residual` for these values of the field, and returns its weighted square. The change is
  // added last, or a small one would be rounded away.
  CROM_INLINE double miss(const float* found) const {
    return weighted_square([&](int64_t i) {
      return member_.residual[i] = member_.target
                                       ? member_.target[i] - found[i]
                                       : (member_.value[i] - found[i]) +
                                             static_cast<float>(run_.dt) * member_.rate[i];
    });
  }

  CROM_INLINE bool line_search(LinearFit fit) const {
    double length = 1;
    for (int halving = 0; halving <= kMaxHalvings; ++halving, length /= 2) {
      together(net_.latent_dim, [&](int64_t j) {
        member_.trial_q[j] = member_.next_q[j] + length * member_.step[j];
      });
      evaluate(member_.trial_q, 0, run_.equation.extent.samples, member_.trial_value,
               member_.trial_jacobian);
      if (!decreases_enough(miss(member_.trial_value), fit, length)) continue;
      together(net_.latent_dim, [&](int64_t j) { member_.next_q[j] = member_.trial_q[j]; });
      return true;
    }
    return false;
  }

  // Gauss-Newton, from q to next_q.
  CROM_INLINE Diagnostics search() const {
    const int r = net_.latent_dim;
    together(r, [&](int64_t j) { member_.next_q[j] = run_.q[j]; });
    const double size = weighted_square(
        [&](int64_t i) { return (member_.target ? member_.target : member_.value)[i]; });
    miss(member_.value);
    LinearFit first{};
    for (int iteration = 0; iteration < member_.stopping.iterations; ++iteration) {
      const LinearFit fit =
          least_squares(iteration ? member_.trial_jacobian : member_.jacobian, member_.residual);
      if (iteration == 0) first = fit;
      double step = 0, way = 0;
      for (int j = 0; j < r; ++j) {
        step += member_.step[j] * member_.step[j];
        way += (member_.next_q[j] - run_.q[j]) * (member_.next_q[j] - run_.q[j]);
      }
      __syncthreads();
      if (has_settled(fit, size, step, way, member_.stopping)) {
        together(r, [&](int64_t j) { member_.next_q[j] += member_.step[j]; });
        break;
      }
      if (!line_search(fit)) break;
    }
    return diagnostics_of(first, run_.dt);
  }

  CROM_INLINE double distance_from_region() const {
    const int r = net_.latent_dim;
    float closest = run_.region.blocks ? HUGE_VALF : 0;
    for_each(block_team(), run_.region.blocks * kRegionBlock, [&](int64_t i) {
      const float* const latent =
          run_.region.latents + i / kRegionBlock * r * kRegionBlock + i % kRegionBlock;
      float square = 0;
      for (int j = 0; j < r; ++j) {
        const float offset = latent[j * kRegionBlock] - static_cast<float>(member_.next_q[j]);
        square += offset * offset;
      }
      closest = fminf(closest, square);
    });
    return ::sqrt(over_block(closest, [](double a, double b) { return fmin(a, b); }));
  }

  CROM_INLINE void keep_velocity() const {
    const int r = net_.latent_dim;
    if (run_.gauss_newton)
      evaluate(member_.next_q, 0, run_.equation.extent.samples, member_.trial_value, nullptr);
    together(rows(), [&](int64_t i) {
      double v = 0;  // with this step's Jacobian, as on the CPU
      for (int j = 0; !run_.gauss_newton && j < r; ++j)
        v += member_.step[j] * member_.jacobian[i * r + j];
      if (run_.gauss_newton) v = (member_.trial_value[i] - member_.value[i]) / run_.dt;
      run_.velocity[i] = static_cast<float>(v);
    });
  }

  CROM_INLINE bool commit(Diagnostics diagnostics) const {
    const int r = net_.latent_dim;
    bool valid = true;
    for (int j = 0; j < r; ++j) valid &= is_representable(member_.next_q[j]);
    if (valid) diagnostics.distance = distance_from_region();
    valid &= !(diagnostics.distance > run_.max_distance);
    if (valid && run_.equation.needs.velocity) keep_velocity();
    together(1, [&](int64_t) {
      run_.diagnostics = diagnostics;
      member_.failed = !valid;
      if (!valid) return;
      const int64_t record = run_.steps++ - member_.first_step;
      member_.diagnostics[record] = diagnostics;
      for (int j = 0; j < r; ++j) {
        run_.latent_velocity[j] = (member_.next_q[j] - run_.q[j]) / run_.dt;
        run_.q[j] = member_.latents[record * r + j] = member_.next_q[j];
      }
    });
    return valid;
  }

  const Net& net_;
  Member& member_;
  RunView& run_;
};

}  // namespace crom::cuda
