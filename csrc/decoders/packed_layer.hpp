#pragma once

#include <algorithm>

#include "decoders/view.hpp"
#include "simd/memory.hpp"

namespace crom {

inline int padded(int rows) { return (rows + kRows - 1) / kRows * kRows; }

// A layer's weights in the order that the kernels read them.
class PackedLayer {
 public:
  // Weight (o, i) is matrix[o * output_stride + i * input_stride]. `bias` may be null.
  PackedLayer(const float* matrix, int outputs, int inputs, int64_t output_stride,
              int64_t input_stride, const float* bias)
      : inputs_(inputs),
        weights_(static_cast<size_t>(padded(outputs)) * inputs),
        bias_(padded(outputs)) {
    for (int o = 0; o < outputs; ++o) {
      float* packed = weights_.data() + int64_t{o / kRows} * inputs * kRows + o % kRows;
      const float* row = matrix + o * output_stride;
      for (int i = 0; i < inputs; ++i) packed[i * kRows] = row[i * input_stride];
    }
    if (bias) std::copy_n(bias, outputs, bias_.begin());
  }

  LayerView view() const {
    return {weights_.data(), bias_.data(), inputs_, static_cast<int>(bias_.size())};
  }

 private:
  int inputs_;
  AlignedVector<float> weights_, bias_;
};

}  // namespace crom
