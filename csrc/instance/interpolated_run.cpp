#include "instance/run.hpp"
#include "linalg/kernels.hpp"

namespace crom {
namespace {

// A program takes a 1 and the parameters. It gives F features, the estimate, and by how much the
// parameters lie outside the runs'. The latents are the features times `paths` (frames, F, r).
class InterpolatedRun final : public Run {
 public:
  InterpolatedRun(const Table& table, int64_t parameters)
      : paths_(table.read<double>("paths", {kAny, kAny, kAny})),
        frames_(paths_.shape[0]),
        features_(paths_.shape[1]),
        program_(load_program(table.part("features"), 1 + parameters, features_ + 2)),
        work_(program_.size, 1.0),
        q_(paths_.shape[2]) {
    if (!paths_.size) reject("paths", "is empty");
  }

  bool restart(const double* values) override {
    std::copy_n(values, program_.inputs - 1, work_.begin() + 1);
    program_.evaluate(work_.data());
    return go_to(0);
  }

  bool step(const double*) override { return go_to(frames_ > 1 ? frame_ + 1 : 0); }
  int64_t latent_dim() const override { return static_cast<int64_t>(q_.size()); }
  const double* q() const override { return q_.data(); }
  Verdict verdict() const override {
    const bool is_outside = !(results()[features_ + 1] <= 0) || frame_ >= frames_;
    return {is_outside ? NAN : results()[features_], is_outside};
  }

  size_t state_size() const override { return 1 + program_.outputs; }
  void save(double* state) const override {
    state[0] = static_cast<double>(frame_), std::copy_n(results(), program_.outputs, state + 1);
  }
  void restore(const double* state) override {
    if (!(state[0] >= 0 && is_representable(state[0]))) reject("the state", "is another model's");
    std::copy_n(state + 1, program_.outputs, work_.end() - program_.outputs);
    go_to(static_cast<int64_t>(state[0]));
  }

 private:
  const double* results() const { return work_.data() + program_.size - program_.outputs; }

  // Beyond its last frame, it stands still.
  bool go_to(int64_t frame) {
    const double* const path =
        paths_.data() + std::min(frame_ = frame, frames_ - 1) * features_ * latent_dim();
    std::fill(q_.begin(), q_.end(), 0.0);
    matrix_kernels().add_product(path, latent_dim(), features_, 1, results(), q_.data());
    return std::all_of(q_.begin(), q_.end(), is_representable);
  }

  const Tensor<double> paths_;
  const int64_t frames_, features_;
  const Program program_;
  std::vector<double> work_, q_;
  int64_t frame_ = 0;
};

}  // namespace

std::unique_ptr<Run> interpolated_run(const Table& table, int64_t parameters) {
  return std::make_unique<InterpolatedRun>(table, parameters);
}

}  // namespace crom
