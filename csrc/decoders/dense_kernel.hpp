// One layer applied to a tile of V vectors of points, one point in each lane.
#pragma once

#include "decoders/activation_kernel.hpp"
#include "decoders/view.hpp"

namespace crom::CROM_ISA {

// Computes weights * input (+ bias) for panels laid out [neuron][V][lane], and hands each sum to
// finish(offset in the output panel, sum) while it is still in a register.
template <int V, bool Biased, class Finish>
CROM_INLINE void dense(const LayerView& layer, const float* input, Finish finish) {
  constexpr int kStride = V * kLanes;
  const float* weights = layer.weights;
  const float* const bias = layer.bias;
  const float* const input_end = input + layer.inputs * kStride;
  const int outputs = layer.outputs;
  for (int row = 0; row < outputs; row += kRows) {
    Vec sums[kRows][V];
    CROM_UNROLL
    for (int i = 0; i < kRows; ++i) {
      CROM_UNROLL
      for (int v = 0; v < V; ++v) sums[i][v] = Biased ? splat(bias[row + i]) : zero();
    }
    const float* column = input;
    do {
      Vec x[V];
      CROM_UNROLL
      for (int v = 0; v < V; ++v) x[v] = load(column + v * kLanes);
      CROM_UNROLL
      for (int i = 0; i < kRows; ++i) {
        const Vec weight = splat_of_four(weights, i);
        CROM_UNROLL
        for (int v = 0; v < V; ++v) sums[i][v] = fma(weight, x[v], sums[i][v]);
      }
      weights += kRows;
      column += kStride;
    } while (column != input_end);
    CROM_UNROLL
    for (int i = 0; i < kRows; ++i) {
      CROM_UNROLL
      for (int v = 0; v < V; ++v) finish((row + i) * kStride + v * kLanes, sums[i][v]);
    }
  }
}

template <int V, bool Biased>
CROM_NOINLINE void linear_layer(const LayerView& layer, const float* input, float* output) {
  dense<V, Biased>(layer, input, [=](int at, Vec z) { store(output + at, z); });
}

template <int V, class Act, bool KeepSlopes>
CROM_NOINLINE void activated_layer(const LayerView& layer, const float* input, float* output,
                                   float* slopes) {
  dense<V, true>(layer, input, [=](int at, Vec z) {
    Vec slope;
    store(output + at, Act::value(z, slope));
    if (KeepSlopes) store(slopes + at, slope);
  });
}

// The chain rule through one layer, forwards or (given the transposed layer) backwards.
template <int V>
CROM_NOINLINE void scaled_layer(const LayerView& layer, const float* input, float* output,
                                const float* slopes) {
  dense<V, false>(layer, input, [=](int at, Vec z) { store(output + at, z * load(slopes + at)); });
}

}  // namespace crom::CROM_ISA
