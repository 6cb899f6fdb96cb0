// Batches of reduced runs, with a block for each.
#include <chrono>
#include <optional>

#include "cuda/network.cuh"
#include "cuda/reduced_block.cuh"

namespace crom::cuda {
namespace {

// A display's watchdog kills a launch after two seconds, and the host looks for Ctrl-C only between
// launches. So each is sized by how long the last one took. The runs' states stay on the device.
constexpr double kSecondsPerLaunch = 0.05, kMostGrowth = 8;

__global__ void __launch_bounds__(kThreads, 1)
    reduced_kernel(Net net, Member* members, int64_t steps) {
  Member& member = members[blockIdx.x];
  if (member.failed) return;
  ReducedBlock block(net, member);
  for (int64_t step = 0; step < steps && block.step();) ++step;
}

// What the host reads back, laid out so that each part is one copy.
struct Results {
  Member* members;
  double *latents, *states;  // for each run, q and its velocity
  Diagnostics* diagnostics;
  float* velocities;
};

int64_t rows_of(const RunView& run) {
  return run.equation.extent.samples * run.equation.extent.components;
}

Member new_member(Arena& arena, const Net& net, const RunView& run, const float* target) {
  const Extent& size = run.equation.extent;
  const int64_t rows = rows_of(run), r = net.latent_dim, values = size.points * size.components;
  Member member{};
  member.run = run;
  if (!target) member.run.equation = copy_equation(arena, run.equation);
  member.run.points = arena.copy(run.points, size.points * size.space_dim);
  member.run.weights = arena.copy(run.weights, size.samples);
  member.run.region.latents = arena.copy(run.region.latents, run.region.blocks * r * kRegionBlock);
  member.target = arena.copy(target, rows);
  member.first_step = run.steps;
  for (float** array : {&member.value, &member.forces}) *array = arena.reserve<float>(values);
  for (float** array : {&member.rate, &member.trial_value, &member.residual})
    *array = arena.reserve<float>(rows);
  for (float** array : {&member.jacobian, &member.trial_jacobian})
    *array = arena.reserve<float>(rows * r);
  if (run.equation.needs.dx) member.dx = arena.reserve<float>(rows * size.space_dim);
  if (run.equation.needs.laplacian) member.laplacian = arena.reserve<float>(rows);
  member.scratch = arena.reserve<float>(scratch_floats(net));
  for (double** array : {&member.step, &member.next_q, &member.trial_q})
    *array = arena.reserve<double>(r);
  member.sums = arena.reserve<double>(triangle(net.latent_dim + 1));
  member.work = arena.reserve<double>(2 * r * r);
  return member;
}

class Batch {
 public:
  Batch(int device, const Net& net, std::vector<RunView>& runs, Records records, Stopping stopping,
        const float* target)
      : place_{device}, net_(net), runs_(runs), records_(records), members_(runs.size()) {
    for (const RunView& run : runs) {
      states_.insert(states_.end(), run.q, run.q + net.latent_dim);
      states_.insert(states_.end(), run.latent_velocity, run.latent_velocity + net.latent_dim);
      velocities_.insert(velocities_.end(), run.velocity, run.velocity + rows_of(run));
    }
    arena_.emplace(device, [&](Arena& arena) { arrange(arena, stopping, target); });
  }

  void advance(const Interrupt& interrupted) const {
    using Clock = std::chrono::steady_clock;
    for (int64_t done = 0, steps = 1; done < records_.steps && !interrupted();) {
      const auto began = Clock::now();
      launch(reduced_kernel, place_, runs_.size(), shared_bytes(net_.width), net_, results_.members,
             steps);
      check(cudaStreamSynchronize(stream_of(place_)));
      const double seconds = std::chrono::duration<double>(Clock::now() - began).count();
      const double next =
          static_cast<double>(steps) * std::min(kSecondsPerLaunch / seconds, kMostGrowth);
      done += steps;
      steps = std::min(std::max<int64_t>(static_cast<int64_t>(next), 1), records_.steps - done);
    }
  }

  void collect() {
    const size_t r = net_.latent_dim, steps = runs_.size() * records_.steps;
    const auto fetch = [&](const auto* from, auto* to, size_t count) {
      download(place_, from, to, count * sizeof *to);
    };
    fetch(results_.members, members_.data(), members_.size());
    fetch(results_.states, states_.data(), states_.size());
    fetch(results_.velocities, velocities_.data(), velocities_.size());
    fetch(results_.latents, records_.latents, steps * r);
    fetch(results_.diagnostics, records_.diagnostics, steps);
    const float* velocity = velocities_.data();
    for (size_t i = 0; i < runs_.size(); velocity += rows_of(runs_[i++])) {
      RunView& run = runs_[i];
      run.steps = members_[i].run.steps, run.diagnostics = members_[i].run.diagnostics;
      std::copy_n(&states_[2 * r * i], r, run.q);
      std::copy_n(&states_[2 * r * i + r], r, run.latent_velocity);
      std::copy_n(velocity, rows_of(run), run.velocity);
    }
  }

 private:
  void arrange(Arena& arena, Stopping stopping, const float* target) {
    const int64_t r = net_.latent_dim, count = runs_.size(), steps = records_.steps;
    results_.states = arena.copy(states_.data(), states_.size());
    results_.velocities = arena.copy(velocities_.data(), velocities_.size());
    results_.latents = arena.reserve<double>(count * steps * r);
    results_.diagnostics = arena.reserve<Diagnostics>(count * steps);
    for (int64_t i = 0, rows = 0; i < count; rows += rows_of(runs_[i++])) {
      Member& member = members_[i] = new_member(arena, net_, runs_[i], target);
      if (!results_.states) continue;  // the arena is only measuring
      member.stopping = stopping;
      member.run.q = results_.states + 2 * r * i, member.run.latent_velocity = member.run.q + r;
      member.run.velocity = results_.velocities + rows;
      member.latents = results_.latents + i * steps * r,
      member.diagnostics = results_.diagnostics + i * steps;
    }
    results_.members = arena.copy(members_.data(), count);
  }

  const Place place_;
  const Net& net_;
  std::vector<RunView>& runs_;
  const Records records_;
  std::vector<Member> members_;
  std::vector<double> states_;
  std::vector<float> velocities_;
  Results results_{};
  std::optional<Arena> arena_;
};

}  // namespace

void Network::run(std::vector<RunView>& runs, Records records, const Interrupt& interrupted) const {
  const OnDevice current(device_);
  Batch batch(device_, net_, runs, records, kStepStopping, nullptr);
  batch.advance(interrupted);
  batch.collect();
}

void Network::fit(const double* points, const float* target, const double* weights, int64_t count,
                  Stopping stopping, double* q) const {
  const OnDevice current(device_);
  std::vector<double> latent_velocity(net_.latent_dim), record(net_.latent_dim);
  std::vector<float> velocity(count * net_.components);
  std::vector<RunView> runs(1);
  RunView& run = runs[0];
  run.equation.extent = {count, count, net_.components, net_.space_dim};
  run.points = points, run.weights = weights, run.dt = 1;
  run.q = q, run.latent_velocity = latent_velocity.data(), run.velocity = velocity.data();
  Diagnostics diagnostics;
  Batch batch(device_, net_, runs, {1, record.data(), &diagnostics}, stopping, target);
  batch.advance([] { return false; });
  batch.collect();
  if (run.steps == 0) std::fill_n(q, net_.latent_dim, NAN);
}

}  // namespace crom::cuda
