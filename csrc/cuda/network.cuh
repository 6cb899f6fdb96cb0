#pragma once

#include "cuda/tile.cuh"

namespace crom::cuda {

class Network final : public DeviceNetwork {
 public:
  Network(int device, const NetworkView& view);

  void evaluate(uintptr_t stream, const Evaluation& job) const override;
  void fit(const double* points, const float* target, const double* weights, int64_t count,
           Stopping stopping, double* q) const override;
  void run(std::vector<RunView>& runs, Records records, const Interrupt&) const override;

 private:
  const int device_;
  Net net_;
  const Arena weights_;
};

}  // namespace crom::cuda
